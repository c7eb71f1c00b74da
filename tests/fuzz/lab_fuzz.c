/* A lab file: what `check` does to it, and then what each node would be told. */
#include "tests/fuzz/fuzz.h"

#include "emu/cli/scenario.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct failure failure;
    struct lab *lab = lab_load(fuzz_file(cursor_over(data, size)), NULL, &failure);
    if (!lab)
        return 0;
    scenario_check(lab, false, &failure);
    for (size_t i = 0; i < lab->node_count; i++)
        json_decref(lab_node_config(lab, &lab->nodes[i]));

    struct lab *again = lab_from_json(lab->json, "lab.json", NULL, &failure);
    if (!again || !json_equal(again->json, lab->json)) {
        fprintf(stderr, "lab.json does not give the same lab: %s\n", again ? "" : failure.text);
        abort();
    }
    lab_free(again);
    lab_free(lab);
    return 0;
}
