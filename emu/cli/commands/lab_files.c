/* The commands that read and write lab files, and start nothing. */
#include "emu/cli/shapes.h"
#include "emu/cli/start.h"
#include "emu/cli/table.h"
#include "emu/cli/text.h"
#include "emu/lab/source.h"
#include "lib/json.h"

#include <stdlib.h>

static json_t *as_written(const char *file, const struct lab *lab, struct failure *failure)
{
    return shapes_recognise(file) ? shapes_document(file, failure)
                                  : lab_source_parse(lab->source, failure);
}

static bool run_check(struct invocation *invocation, struct failure *failure)
{
    const json_t *values = invocation->values;
    bool is_plain = json_get_bool(values, "plain");
    if (is_plain && (json_get_bool(values, "print") || json_object_get(values, "set")))
        return fail(failure, EXIT_USAGE,
                    "check: --plain prints the lab as it is written, and goes with neither "
                    "--print nor --set");
    struct lab *lab = labs_load(invocation, failure);
    if (!lab)
        return false;
    json_t *plain = is_plain ? as_written(json_get_string(values, "file"), lab, failure) : NULL;
    if (plain)
        text_write_json(invocation->out, plain);
    else if (json_get_bool(values, "print"))
        text_write_json(invocation->out, lab->json);
    else
        invocation->result =
            json_pack("{s:s, s:b, s:i, s:i, s:i, s:i}", "lab", lab->name, "valid", true, "domains",
                      (int)lab->domain_count, "nodes", (int)lab->node_count, "links",
                      (int)lab->link_count, "steps", (int)json_array_size(lab->scenario));
    json_decref(plain);
    lab_free(lab);
    return true;
}

static void print_check(FILE *out, const json_t *result)
{
    static const char *const counted[][2] = {
        {"domains", "domain"}, {"nodes", "node"}, {"links", "link"}, {"steps", "step"}};
    fprintf(out, "%s is valid:", json_get_string(result, "lab"));
    for (size_t i = 0; i < ARRAY_SIZE(counted); i++) {
        uint32_t count = json_get_u32(result, counted[i][0]);
        fprintf(out, "%s %u %s", i ? "," : "", count, counted[i][count == 1]);
    }
    fputc('\n', out);
}

static bool run_labs(struct invocation *invocation, struct failure *failure)
{
    (void)failure;
    json_t *names = lab_shipped_names(), *name;
    size_t i;
    invocation->result = json_array();
    json_array_foreach(names, i, name) {
        char *path = lab_shipped_path(json_string_value(name));
        json_t *document = path ? lab_source_read(path, &(struct failure){0}) : NULL;
        json_array_append_new(invocation->result,
                              json_pack("{s:O, s:i, s:s?, s:s?}", "name", name, "nodes",
                                        (int)json_object_size(json_object_get(document, "nodes")),
                                        "description", json_get_string(document, "description"),
                                        "file", path));
        json_decref(document);
        free(path);
    }
    json_decref(names);
    return true;
}

static void print_labs(FILE *out, const json_t *labs)
{
    json_t *rows = json_deep_copy(labs), *row;
    size_t i;
    json_array_foreach(rows, i, row)
        json_object_del(row, "file");
    table_print(out, rows);
    json_decref(rows);
}

static bool run_schema(struct invocation *invocation, struct failure *failure)
{
    (void)failure;
    invocation->result = lab_schema();
    return true;
}

const struct command lab_file_commands[] = {
    {
        .name = "check",
        .summary = "Validate a lab file and its scenario, and start nothing.",
        .parameters = PARAMETERS(
            {"LAB", "file", PARAMETER_LAB, .help = LAB_HELP}, SET_OPTION,
            {"--print", "print", PARAMETER_FLAG,
             .help = "Print the lab with every default and everything assigned."},
            {"--plain", "plain", PARAMETER_FLAG,
             .help = "Print the lab as it is written, but as plain JSON, without comments."}),
        .scope = SCOPE_ALONE,
        .run = run_check,
        .print = print_check,
    },
    {
        .name = "labs",
        .summary = "List the shipped labs.",
        .scope = SCOPE_ALONE,
        .run = run_labs,
        .print = print_labs,
    },
    {
        .name = "schema",
        .summary = "Print the JSON Schema of a lab file.",
        .scope = SCOPE_ALONE,
        .run = run_schema,
        .print = text_write_json,
    },
    {0},
};
