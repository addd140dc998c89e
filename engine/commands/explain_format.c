/* explain_format.c: prints a described plan. */
#include "commands/explain.h"

const char *explain_one_line(struct query *query, const char *sql) {
    struct buffer line = buffer_in(query->arena);
    for (char quote = 0; *sql; sql++) {
        if (*sql == '\n' && !quote) {
            sql += strspn(sql + 1, " ");
            buffer_string(&line, line.len && !strchr("( ", line.data[line.len - 1]) ? " " : "");
            continue;
        }
        if (quote ? *sql == quote : *sql == '\'' || *sql == '"') {
            quote = quote ? 0 : *sql;
        }
        buffer_byte(&line, *sql);
    }
    return buffer_terminate(&line);
}

/* --- Text --- */

static const char *detail_text(struct query *query, const struct explain_property *property) {
    struct buffer line = buffer_in(query->arena);
    buffer_format(&line, "%s: %s", property->label, property->text ? property->text : "");
    list_each(item, property->items) {
        buffer_format(&line, "%s%s", item == property->items.items ? "" : ", ", *item);
    }
    return buffer_terminate(&line);
}

static void add_line(struct query *query, struct name_list *lines, int indent, const char *text) {
    list_push(query->arena, lines, query_format(query, "%*s%s", indent, "", text));
}

static void add_node_lines(struct query *query, struct name_list *lines,
                           const struct explain_node *node, int indent) {
    query_check_stack(query);
    if (node->subplan_name) {
        add_line(query, lines, indent, node->subplan_name);
        indent += 2;
    }
    add_line(query, lines, indent,
             query_format(query, "%s%s", indent ? "->  " : "", node->heading));
    indent += indent ? 6 : 2;
    list_each(property, node->properties) {
        if (property->is_detail) {
            add_line(query, lines, indent, detail_text(query, property));
        }
    }
    list_each(child, node->children) {
        add_node_lines(query, lines, *child, indent);
    }
}

struct name_list explain_text_lines(struct query *query, const struct explain_node *root,
                                    struct explain_property_list totals) {
    struct name_list lines = {0};
    add_node_lines(query, &lines, root, 0);
    list_each(total, totals) {
        add_line(query, &lines, 0, query_format(query, "%s ms", detail_text(query, total)));
    }
    return lines;
}

/* --- JSON --- */

static void append_quoted(struct buffer *out, const char *text) {
    buffer_byte(out, '"');
    for (; *text; text++) {
        if (*text == '"' || *text == '\\') {
            buffer_format(out, "\\%c", *text);
        } else if ((unsigned char)*text < 0x20) {
            buffer_format(out, "\\u%04x", *text);
        } else {
            buffer_byte(out, *text);
        }
    }
    buffer_byte(out, '"');
}

static void append_property(struct buffer *out, const struct explain_property *property,
                            int indent) {
    buffer_format(out, "\n%*s\"%s\": ", indent, "", property->label);
    if (property->is_literal) {
        buffer_string(out, property->text);
    } else if (property->text) {
        append_quoted(out, property->text);
    } else {
        buffer_byte(out, '[');
        list_each(item, property->items) {
            buffer_string(out, item == property->items.items ? "" : ", ");
            append_quoted(out, *item);
        }
        buffer_byte(out, ']');
    }
}

static void append_node(struct query *query, struct buffer *out, const struct explain_node *node,
                        int indent) {
    query_check_stack(query);
    buffer_byte(out, '{');
    list_each(property, node->properties) {
        buffer_string(out, property == node->properties.items ? "" : ",");
        append_property(out, property, indent + 2);
    }
    if (node->children.count) {
        buffer_format(out, ",\n%*s\"Plans\": [", indent + 2, "");
        list_each(child, node->children) {
            buffer_format(out, "%s\n%*s", child == node->children.items ? "" : ",", indent + 4, "");
            append_node(query, out, *child, indent + 4);
        }
        buffer_format(out, "\n%*s]", indent + 2, "");
    }
    buffer_format(out, "\n%*s}", indent, "");
}

const char *explain_json(struct query *query, const struct explain_node *root,
                         struct explain_property_list totals) {
    struct buffer out = buffer_in(query->arena);
    buffer_string(&out, "[\n  {\n    \"Plan\": ");
    append_node(query, &out, root, 4);
    list_each(total, totals) {
        buffer_byte(&out, ',');
        append_property(&out, total, 4);
    }
    buffer_string(&out, "\n  }\n]");
    return buffer_terminate(&out);
}
