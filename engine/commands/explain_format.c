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

static const char *json_document(struct query *query, const struct explain_node *root,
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

/* --- YAML, whose scalars are JSON's --- */

/* The first property continues the line that has been begun. */
static void append_yaml_properties(struct buffer *out, struct explain_property_list properties,
                                   int indent) {
    list_each(property, properties) {
        if (property != properties.items) {
            buffer_format(out, "\n%*s", indent, "");
        }
        buffer_format(out, "%s: ", property->label);
        if (property->text) {
            (property->is_literal ? buffer_string : append_quoted)(out, property->text);
        }
        list_each(item, property->items) {
            buffer_format(out, "\n%*s- ", indent + 2, "");
            append_quoted(out, *item);
        }
    }
}

static void append_yaml_node(struct query *query, struct buffer *out,
                             const struct explain_node *node, int indent) {
    query_check_stack(query);
    append_yaml_properties(out, node->properties, indent);
    if (node->children.count) {
        buffer_format(out, "\n%*sPlans: ", indent, "");
    }
    list_each(child, node->children) {
        buffer_format(out, "\n%*s- ", indent + 2, "");
        append_yaml_node(query, out, *child, indent + 4);
    }
}

static const char *yaml_document(struct query *query, const struct explain_node *root,
                                 struct explain_property_list totals) {
    struct buffer out = buffer_in(query->arena);
    buffer_string(&out, "- Plan: \n    ");
    append_yaml_node(query, &out, root, 4);
    buffer_string(&out, totals.count ? "\n  " : "");
    append_yaml_properties(&out, totals, 2);
    return buffer_terminate(&out);
}

/* --- XML --- */

#define XML_START "<explain xmlns=\"http://www.postgresql.org/2009/explain\">\n"

/* `start` is "<" or "</". */
static void append_tag(struct buffer *out, int indent, const char *start, const char *label,
                       const char *after) {
    buffer_format(out, "%*s%s", indent, "", start);
    for (; *label; label++) {
        buffer_byte(out, ascii_is_alpha(*label) || ascii_is_digit(*label) ? *label : '-');
    }
    buffer_format(out, ">%s", after);
}

static void append_element(struct buffer *out, int indent, const char *label, const char *text) {
    append_tag(out, indent, "<", label, "");
    for (; *text; text++) {
        buffer_string(out, *text == '<'    ? "&lt;"
                           : *text == '>'  ? "&gt;"
                           : *text == '&'  ? "&amp;"
                           : *text == '\r' ? "&#x0d;"
                                           : (char[]){*text, 0});
    }
    append_tag(out, 0, "</", label, "\n");
}

static void append_xml_properties(struct buffer *out, struct explain_property_list properties,
                                  int indent) {
    list_each(property, properties) {
        if (property->text) {
            append_element(out, indent, property->label, property->text);
            continue;
        }
        append_tag(out, indent, "<", property->label, "\n");
        list_each(item, property->items) {
            append_element(out, indent + 2, "Item", *item);
        }
        append_tag(out, indent, "</", property->label, "\n");
    }
}

static void append_xml_node(struct query *query, struct buffer *out,
                            const struct explain_node *node, int indent) {
    query_check_stack(query);
    append_tag(out, indent, "<", "Plan", "\n");
    append_xml_properties(out, node->properties, indent + 2);
    if (node->children.count) {
        append_tag(out, indent + 2, "<", "Plans", "\n");
        list_each(child, node->children) {
            append_xml_node(query, out, *child, indent + 4);
        }
        append_tag(out, indent + 2, "</", "Plans", "\n");
    }
    append_tag(out, indent, "</", "Plan", "\n");
}

static const char *xml_document(struct query *query, const struct explain_node *root,
                                struct explain_property_list totals) {
    struct buffer out = buffer_in(query->arena);
    buffer_string(&out, XML_START "  <Query>\n");
    append_xml_node(query, &out, root, 4);
    append_xml_properties(&out, totals, 4);
    buffer_string(&out, "  </Query>\n</explain>");
    return buffer_terminate(&out);
}

const char *explain_document(struct query *query, enum explain_format format,
                             const struct explain_node *root, struct explain_property_list totals) {
    switch (format) {
    case EXPLAIN_YAML:
        return root ? yaml_document(query, root, totals) : "- \"Utility Statement\"";
    case EXPLAIN_XML:
        return root ? xml_document(query, root, totals)
                    : XML_START "  <Utility-Statement />\n</explain>";
    default:
        return root ? json_document(query, root, totals) : "[\n  \"Utility Statement\"\n]";
    }
}
