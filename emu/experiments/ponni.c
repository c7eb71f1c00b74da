/* Table 2 and Figure 5 of the PONNI paper, counted in the capture, with OSPF-TE beside them. */
#include "emu/experiments/experiment.h"
#include "lib/json.h"
#include "lib/memory.h"
#include "lib/wire/ospf/ospf.h"
#include "lib/wire/ponni/packet.h"
#include "pcap-tools/trace/trace.h"

#include <math.h>

enum {
    ADDED_NODES = 12,
    ADDED_SUBNETWORKS_MAX = 4,
    MAINTENANCE_SECONDS = 600,
    TIME_SCALE = 50,
    KILOBYTE = 1000,
};

#define FLAT "flat"
#define HIERARCHY "hierarchy"
#define OSPF_TE "OSPF-TE"
#define SYNCHRONISE "synchronise"
#define MAINTAIN "maintain"
#define GROW "grow"

static json_t *point_of(const char *phase, const char *routing, int added_subnetworks)
{
    return json_pack("{s:s, s:s, s:i}", "phase", phase, "routing", routing, "added_subnetworks",
                     added_subnetworks);
}

/* Without a hierarchy the four divisions are one network, so only the outer two are run. */
static void plan(json_t *points, bool quick)
{
    (void)quick;
    static const char *const routings[] = {FLAT, HIERARCHY, OSPF_TE};
    for (size_t i = 0; i < ARRAY_SIZE(routings); i++) {
        json_array_append_new(points, point_of(SYNCHRONISE, routings[i], 0));
        json_array_append_new(points, point_of(MAINTAIN, routings[i], 0));
        int step = strcmp(routings[i], HIERARCHY) != 0 ? ADDED_SUBNETWORKS_MAX - 1 : 1;
        for (int added = 1; added <= ADDED_SUBNETWORKS_MAX; added += step)
            json_array_append_new(points, point_of(GROW, routings[i], added));
    }
}

static void add_link(json_t *document, json_t *a, json_t *b)
{
    json_array_append_new(json_object_get(document, "links"),
                          json_pack("{s:[o, o]}", "ends", a, b));
}

/* The paper does not say where they go. A ring with four ties keeps the network's mean degree. */
static void add_nodes(json_t *document, uint32_t subnetworks)
{
    static const char *const ties[] = {"stockholm", "warsaw", "belgrade", "rome"};
    const unsigned spacing = ADDED_NODES / ARRAY_SIZE(ties);
    for (unsigned i = 0; i < ADDED_NODES; i++) {
        json_t *name = json_sprintf("new%u", i);
        json_object_set_new(json_object_get(document, "nodes"), json_string_value(name),
                            json_pack("{s:s, s:s, s:o}", "role", "t", "domain", "europe",
                                      "subnetwork",
                                      json_sprintf("added%u", i * subnetworks / ADDED_NODES)));
        if (i % spacing == 0)
            add_link(document, json_incref(name), json_string(ties[i / spacing]));
        add_link(document, name, json_sprintf("new%u", (i + 1) % ADDED_NODES));
    }
}

/* The shipped lab's cross-connects: the paper's network has no clients. */
static json_t *backbone_of(const struct lab *lab)
{
    json_t *nodes = json_object();
    json_t *document = json_pack("{s:o, s:[]}", "nodes", nodes, "links");
    for (const struct lab_node *node = lab->nodes; node < lab->nodes + lab->node_count; node++)
        if (node->role == ROLE_T)
            json_object_set_new(nodes, node->name,
                                json_pack("{s:s, s:s, s:O*}", "role", "t", "domain", "europe",
                                          "subnetwork", json_object_get(node->json, "subnetwork")));
    for (const struct lab_link *link = lab->links; link < lab->links + lab->link_count; link++)
        if (link->side == SIDE_INNER)
            add_link(document, json_string(link->ends[0].node->name),
                     json_string(link->ends[1].node->name));
    return document;
}

static bool start_network(struct trial *trial, int time_scale, struct failure *failure)
{
    struct lab *shipped = lab_load("ponni-hierarchy", NULL, failure);
    if (!shipped)
        return false;
    json_t *document = backbone_of(shipped), *node;
    lab_free(shipped);
    if (trial_has(trial, "phase", GROW))
        add_nodes(document, json_get_u32(trial->point, "added_subnetworks"));
    const char *name;
    json_object_foreach(json_object_get(document, "nodes"), name, node)
        if (!trial_has(trial, "routing", HIERARCHY))
            json_object_del(node, "subnetwork");
    json_object_set_new(document, "domains",
                        json_pack("{s:{s:s, s:s}}", "europe", "model", "ason", "routing",
                                  trial_has(trial, "routing", OSPF_TE) ? "ospf" : "ponni"));
    bool ok = trial_start_lab(trial, "ponni", document,
                              json_pack("{s:i, s:s}", "time_scale", time_scale, "tap", "control"),
                              failure);
    json_decref(document);
    return ok;
}

/* The routing protocol's packets between two instants, without their IP and UDP headers. */
struct tally {
    usec_t from, until;
    usec_t first, last_update, last_discovery;
    double packets, bytes, hello_bytes, logical_bytes;
};

/* The bytes that carry, list or acknowledge the POTSEs of logical nodes. */
static size_t size_of_logical_origins(struct cursor bytes)
{
    struct ponni_packet packet;
    size_t size = 0;
    if (ponni_packet_read(bytes, &packet))
        return 0;
    for (struct tlv group; ponni_group_next(&packet.groups, &group);) {
        struct ponni_node_id origin;
        cursor_copy(&group.value, &origin, sizeof origin);
        if (group.type == PONNI_GROUP_ORIGIN && !ponni_node_is_physical(&origin))
            size += group.whole.left;
    }
    return size;
}

static bool count_packet(void *context, const struct trace_message *message)
{
    struct tally *tally = context;
    if (message->epoch < tally->from || message->epoch >= tally->until)
        return true;
    if (strcmp(message->dissection.protocol, "lmp") == 0) {
        if (!message->dissection.keep_alive)
            tally->last_discovery = message->epoch;
        return true;
    }
    bool is_ospf = strcmp(message->dissection.protocol, "ospf") == 0;
    uint32_t type = message->dissection.type;
    if (tally->packets++ == 0)
        tally->first = message->epoch;
    tally->bytes += (double)message->bytes.left;
    if (!is_ospf)
        tally->logical_bytes += (double)size_of_logical_origins(message->bytes);
    if (type == (is_ospf ? (uint32_t)OSPF_HELLO : PONNI_HELLO))
        tally->hello_bytes += (double)message->bytes.left;
    if (type == (is_ospf ? (uint32_t)OSPF_UPDATE : PONNI_POTSP))
        tally->last_update = message->epoch;
    return true;
}

static bool count_capture(struct trial *trial, struct tally *tally, struct failure *failure)
{
    json_t *totals = NULL;
    bool ok = lab_client_request(trial->client, json_pack("{s:s}", "command", "capture.flush"),
                                 &totals, failure);
    uint32_t dropped = json_get_u32(totals, "dropped");
    json_decref(totals);
    if (ok && dropped)
        return fail(failure, EXIT_MACHINE,
                    "the taps dropped %u packets, so the count would be short: try again when the "
                    "machine is less busy",
                    dropped);
    struct trace_options options = {.protocols =
                                        (const char *const[]){"ponni", "ospf", "lmp", NULL},
                                    .visit = count_packet,
                                    .context = tally};
    return ok && trace_read(trial->folder, &options, failure);
}

static bool measure(struct trial *trial, struct failure *failure)
{
    bool maintains = trial_has(trial, "phase", MAINTAIN);
    int time_scale = maintains ? TIME_SCALE : 1;
    if (!start_network(trial, time_scale, failure))
        return false;
    struct tally tally = {.until = lab_client_date(trial->client)};
    if (maintains) {
        usec_t window = SECONDS(MAINTENANCE_SECONDS) / time_scale;
        tally.from = tally.until;
        tally.until += window;
        if (!lab_client_sleep(trial->client, window, failure))
            return false;
    }
    if (!count_capture(trial, &tally, failure))
        return false;
    trial_record(trial, "seconds",
                 maintains ? MAINTENANCE_SECONDS
                           : (double)(tally.last_update - tally.first) / SECONDS(1));
    if (!maintains)
        trial_record(trial, "seconds_after_lmp",
                     (double)(tally.last_update - tally.last_discovery) / SECONDS(1));
    trial_record(trial, "kbytes", tally.bytes / KILOBYTE);
    trial_record(trial, "kbytes_no_hello", (tally.bytes - tally.hello_bytes) / KILOBYTE);
    trial_record(trial, "kbytes_logical", tally.logical_bytes / KILOBYTE);
    trial_record(trial, "packets", tally.packets);
    return true;
}

/* A row of Table 2, and the least ratio of flat to hierarchy that we take to bear it out. */
struct row {
    const char *paper, *phase, *measure, *unit;
    int added_subnetworks;
    double least_ratio;
};

static struct estimate estimate_for(const struct results *results, const struct row *row,
                                    const char *routing)
{
    return results_estimate(results, row->measure,
                            point_of(row->phase, routing, row->added_subnetworks));
}

static double margin_of(struct estimate estimate)
{
    return isfinite(estimate.margin) ? estimate.margin : 0;
}

/* Whether `a` exceeds `ratio` times `b`. No verdict while their confidence intervals allow both. */
static enum verdict exceeds(struct estimate a, double ratio, struct estimate b)
{
    double lead = a.mean - ratio * b.mean;
    if (!(fabs(lead) > hypot(margin_of(a), ratio * margin_of(b))))
        return VERDICT_NONE;
    return lead > 0 ? VERDICT_HELD : VERDICT_NOT_HELD;
}

static void judge_row(struct results *results, const struct row *row)
{
    struct estimate flat = estimate_for(results, row, FLAT);
    struct estimate hierarchy = estimate_for(results, row, HIERARCHY);
    results_claim(results, row->paper, exceeds(flat, row->least_ratio, hierarchy),
                  "flat %.4g, hierarchy %.4g %s: %.1f to 1; OSPF-TE %.4g", flat.mean,
                  hierarchy.mean, row->unit, flat.mean / hierarchy.mean,
                  estimate_for(results, row, OSPF_TE).mean);
}

static void judge_trend(struct results *results, const char *paper, const char *measure_name,
                        const char *unit)
{
    struct estimate one = results_estimate(results, measure_name, point_of(GROW, HIERARCHY, 1));
    struct estimate most =
        results_estimate(results, measure_name, point_of(GROW, HIERARCHY, ADDED_SUBNETWORKS_MAX));
    results_claim(results, paper, exceeds(one, 1, most), "%.4g as one subnetwork, %.4g %s as four",
                  one.mean, most.mean, unit);
}

/* "An order of magnitude" is any ratio that is nearer to 10 than to 1, on a logarithmic scale. */
static void conclude(struct results *results)
{
    const double order_of_magnitude = sqrt(10);
    const struct row rows[] = {
        {"A hierarchy synchronises sooner (6.1 against 4.1 s)", SYNCHRONISE, "seconds", "s", 0, 1},
        {"It does so with an order of magnitude less data (1,576 against 105 KBytes)", SYNCHRONISE,
         "kbytes", "KBytes", 0, order_of_magnitude},
        {"Likewise without Hellos (1,551 against 75 KBytes)", SYNCHRONISE, "kbytes_no_hello",
         "KBytes", 0, order_of_magnitude},
        {"It needs less data for 600 s of maintenance (2,080 against 810 KBytes)", MAINTAIN,
         "kbytes", "KBytes", 0, 1},
        {"Without Hellos, an order of magnitude less (1,551 against 102 KBytes)", MAINTAIN,
         "kbytes_no_hello", "KBytes", 0, order_of_magnitude},
        {"With 12 more nodes as one subnetwork, it takes about half the time (we ask 1.5 to 1)",
         GROW, "seconds", "s", 1, 1.5},
        {"The flat network then needs about 90% more data", GROW, "kbytes", "KBytes", 1, 1.9},
    };
    for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
        judge_row(results, &rows[i]);
    judge_trend(results, "The time falls as the 12 nodes form more subnetworks", "seconds", "s");
    judge_trend(results, "So does the data", "kbytes", "KBytes");
}

static const struct plot plots[] = {
    {.name = "figure5-data",
     .title = "Data to synchronise 39 nodes",
     .x = "added_subnetworks",
     .x_label = "subnetworks that the 12 added nodes form",
     .y = "kbytes",
     .y_label = "KBytes",
     .series = {"routing"},
     .where = "{\"phase\": \"" GROW "\"}"},
    {.name = "figure5-time",
     .title = "Time to synchronise 39 nodes",
     .x = "added_subnetworks",
     .x_label = "subnetworks that the 12 added nodes form",
     .y = "seconds",
     .y_label = "seconds",
     .series = {"routing"},
     .where = "{\"phase\": \"" GROW "\"}"},
    {0},
};

const struct experiment ponni_experiment = {
    .name = "ponni",
    .summary = "What flat PONNI, a PONNI hierarchy and OSPF-TE cost to synchronise and maintain.",
    .seeds = 5,
    .quick_seeds = 1,
    .jobs = 1,
    .plan = plan,
    .measure = measure,
    .plots = plots,
    .conclude = conclude,
};
