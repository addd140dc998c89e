/* explain.c: the EXPLAIN command. */
#include "commands/explain.h"

#include "commands/ddl/create_as.h"
#include "commands/monitor/monitor.h"
#include "commands/statement.h"
#include "exec/spool.h"

static enum explain_format parse_format(struct query *query, const struct ast_option *option) {
    static const char *const names[] = {[EXPLAIN_TEXT] = "text",
                                        [EXPLAIN_JSON] = "json",
                                        [EXPLAIN_YAML] = "yaml",
                                        [EXPLAIN_XML] = "xml"};
    const char *name = ast_option_string(query, option);
    for (enum explain_format format = 0; format < COUNT_OF(names); format++) {
        if (strcmp(name, names[format]) == 0) {
            return format;
        }
    }
    err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
              "unrecognized value for EXPLAIN option \"format\": \"%s\"", name);
}

static bool flag_option(struct query *query, struct ast_option_list options, const char *name,
                        bool value) {
    list_each(option, options) {
        value = strcmp(option->name, name) == 0 ? ast_option_boolean(query, option) : value;
    }
    return value;
}

/* An option that reports on a run is refused without one. */
static bool run_option(struct query *query, struct ast_option_list options, const char *name,
                       const char *keyword, bool analyze) {
    bool value = flag_option(query, options, name, analyze);
    if (value && !analyze) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "EXPLAIN option %s requires ANALYZE",
                  keyword);
    }
    return value;
}

static struct explain_options parse_options(struct query *query, struct ast_option_list list) {
    static const char *flags[] = {"analyze", "verbose", "costs",   "settings",
                                  "buffers", "wal",     "summary", "timing"};
    struct explain_options options = {0};
    list_each(option, list) {
        if (strcmp(option->name, "format") == 0) {
            options.format = parse_format(query, option);
        } else if (name_list_contains((struct name_list){flags, COUNT_OF(flags)}, option->name)) {
            ast_option_boolean(query, option);
        } else {
            err_raise(query, SQLSTATE_SYNTAX_ERROR, "unrecognized EXPLAIN option \"%s\"",
                      option->name);
        }
    }
    options.analyze = flag_option(query, list, "analyze", false);
    options.verbose = flag_option(query, list, "verbose", false);
    options.costs = flag_option(query, list, "costs", true);
    options.summary = flag_option(query, list, "summary", options.analyze);
    run_option(query, list, "wal", "WAL", options.analyze);
    options.timing = run_option(query, list, "timing", "TIMING", options.analyze);
    return options;
}

static struct result_column_list describe_explain(struct command *command) {
    struct query *query = command->query;
    bool is_json = parse_options(query, command->ast->explain->options).format == EXPLAIN_JSON;
    struct result_column_list columns = {0};
    list_push(query->arena, &columns,
              (struct result_column){"QUERY PLAN", is_json ? &type_json : &type_text, TYPMOD_NONE});
    return columns;
}

/* The query within a statement, and what it needs to run. */
struct subject {
    const struct ast_statement *ast;
    const struct bind_options *bind_options;
    struct plan_options plan_options;
    bool makes_table;
};

static struct subject find_subject(struct command *command) {
    struct query *query = command->query;
    struct subject subject = {
        command->ast->explain->statement, command->bind_options, {command->parameters}};
    const struct ast_statement *ast = subject.ast;
    if (ast->kind == AST_DECLARE_CURSOR) {
        subject.ast = ast->declare_cursor->statement;
        subject.plan_options.first_rows = true;
    } else if (ast->kind == AST_CREATE_TABLE_AS || ast->kind == AST_CREATE_MATERIALIZED_VIEW) {
        subject.ast = ast->create_table->query;
        subject.makes_table = true;
    }
    if (subject.ast->kind == AST_EXECUTE) {
        const struct ast_execute *execute = subject.ast->execute;
        struct statement *statement = statement_find(query, execute->name, false);
        subject.plan_options.parameters = statement_evaluate_arguments(command, statement, execute);
        subject.bind_options = ARENA_NEW(query->arena, struct bind_options,
                                         statement_describe(query, statement)->parameters);
        subject.ast = statement_ast(statement);
    }
    return subject;
}

static void destroy_execution(void *execution) {
    execution_end(execution);
    execution_destroy(execution);
}

struct plan_run {
    struct row_source source;
    const struct planned_statement *planned;
    const struct value *parameters;
    struct execution *execution; /* NULL unless it has run */
    struct arena *arena;         /* that outlasts a command which asks for the rows */
};

static uint64_t run_plan(struct row_source *source, struct query *query,
                         struct row_receiver *receiver) {
    struct plan_run *run = CONTAINER_OF(source, struct plan_run, source);
    struct execution *execution = run->execution = execution_create(query, run->planned, true);
    arena_defer(run->arena, destroy_execution, execution);
    execution_begin(query, execution,
                    (struct execution_input){run->parameters, portal_current_snapshot(query)});
    uint64_t count = 0;
    for (struct batch batch; execution_next(query, execution, VECTOR_MAX_ROWS, &batch);) {
        query_check_interrupt(query);
        count += batch.rows.count;
        if (receiver) {
            receiver->receive(receiver, query, batch);
        }
    }
    execution_finish(query, execution);
    monitor_count_scans(query, execution);
    return count;
}

static void run_subject(struct command *command, const struct subject *subject,
                        struct plan_run *run) {
    if (subject->makes_table) {
        create_as_run(command, command->ast->explain->statement, &run->source);
    } else {
        run_plan(&run->source, command->query, NULL);
    }
}

static void add_time(struct query *query, struct explain_property_list *totals, const char *label,
                     int64_t since_us) {
    double milliseconds = (double)(clock_monotonic_us() - since_us) / 1000;
    list_push(query->arena, totals,
              (struct explain_property){label, query_format(query, "%.3f", milliseconds),
                                        .is_literal = true});
}

static void add_row(struct command *command, const char *text) {
    spool_add(command->query, command->rows, (struct value[]){value_of(datum_string(text))});
}

static void run_explain(struct command *command) {
    struct query *query = command->query;
    struct explain_options options = parse_options(query, command->ast->explain->options);
    struct subject subject = find_subject(command);
    struct explain_property_list totals = {0};
    if (!subject.ast || !statement_is_planned(subject.ast)) {
        add_row(command, options.format == EXPLAIN_TEXT
                             ? "Utility statements have no plan structure"
                             : explain_document(query, options.format, NULL, totals));
        return;
    }
    struct bound_statement *bound = bind_statement(query, subject.ast, subject.bind_options);
    int64_t started_us = clock_monotonic_us();
    struct planned_statement *planned = plan_statement(query, bound, &subject.plan_options);
    add_time(query, &totals, "Planning Time", started_us);
    struct plan_run run = {
        {run_plan}, planned, subject.plan_options.parameters, .arena = query->arena};
    if (options.analyze) {
        started_us = clock_monotonic_us();
        run_subject(command, &subject, &run);
        add_time(query, &totals, "Execution Time", started_us);
    }
    totals.count = options.summary ? totals.count : 0;
    const struct explain_node *root = explain_describe(query, &options, planned, run.execution);
    if (options.format != EXPLAIN_TEXT) {
        add_row(command, explain_document(query, options.format, root, totals));
        return;
    }
    struct name_list lines = explain_text_lines(query, root, totals);
    list_each(line, lines) {
        add_row(command, *line);
    }
}

COMMAND(AST_EXPLAIN, .run = run_explain, .describe = describe_explain);
