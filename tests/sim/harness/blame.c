/* The faults that the nodes have reported, checked against the cuts that were made. */
#include "tests/sim/harness/world.h"

#include <stdlib.h>

/* What the node at one end of a link has said of it. */
struct record {
    uint32_t faults;
    bool stands, wrong_neighbor, given_up;
};

static bool is(const json_t *event, const char *key, const char *text)
{
    const char *value = json_get_string(event, key);
    return value && strcmp(value, text) == 0;
}

static void note(const struct sim *sim, struct record (*records)[2], const json_t *event)
{
    uint32_t fibre = json_get_u32(event, "te_link");
    const struct lab_node *node =
        fibre ? lab_find_node(sim->lab, json_get_string(event, "node")) : NULL;
    for (size_t i = 0; node && i < node->end_count; i++) {
        const struct lab_end *end = node->ends[i];
        struct record *record = &records[end->link->index][end - end->link->ends];
        if (end->fibre != fibre)
            continue;
        if (is(event, "event", "te-link")) {
            record->given_up |= is(event, "state", "down");
            continue;
        }
        record->stands = is(event, "event", "fault");
        record->faults += record->stands;
        record->wrong_neighbor |= !is(event, "neighbor", end->far->node->name);
    }
}

/* What is wrong with the record, or NULL. */
static const char *judge(const struct sim *sim, const struct lab_end *end,
                         const struct record *record, bool settled)
{
    const struct sim_host *host = &sim->hosts[end->node->index];
    const struct sim_link_state *link = &sim->links[end->link->index];
    bool cut = sim_cuts(sim, end->link) & SIM_DATA;
    if (record->faults > link->cut_count + link->restarts[end - end->link->ends])
        return "it was blamed while it was whole";
    if (record->wrong_neighbor)
        return "the blame names another neighbour";
    if (record->given_up && !link->disturbed)
        return "it was taken down, and nothing had befallen it";
    if (!settled || !host->machine->node)
        return NULL;
    const struct te_link *te_link = te_link_find(host->machine->node, end->fibre);
    if (te_link->cut != cut)
        return "its supervisory channel is misread";
    if (!host->machine->node->config.restarts)
        return record->faults == link->cut_count && record->stands == cut
                   ? NULL
                   : "a cut or a mend went unreported";
    /* After a restart the node names the fibre once it has learned where that leads. */
    return cut && te_link->neighbor && !record->stands ? "its cut went unreported" : NULL;
}

bool sim_blame_is_true(const struct sim *sim, bool settled)
{
    struct record(*records)[2] = xcalloc(sim->lab->link_count, sizeof *records);
    size_t i;
    const json_t *event;
    json_array_foreach(sim->events, i, event)
        note(sim, records, event);
    const char *wrong = NULL;
    for (i = 0; !wrong && i < 2 * sim->lab->link_count; i++) {
        const struct lab_end *end = &sim->lab->links[i / 2].ends[i % 2];
        wrong = end->fibre ? judge(sim, end, &records[i / 2][i % 2], settled) : NULL;
        if (wrong)
            printf("     %s, at %s: %s\n", end->link->name, end->node->name, wrong);
    }
    free(records);
    return !wrong;
}
