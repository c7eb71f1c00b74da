/*
 * `experiment discovery`: figures 3 to 5 of Perelló et al., with coded discovery beside PD and CD.
 * As in the paper, a lab has only its 28 cross-connects.
 */
#include "emu/experiments/experiment.h"
#include "emu/lab/cabling.h"
#include "lib/buffer.h"
#include "lib/json.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define PD "parallel"
#define CD "concurrent"
#define CODED "coded"
#define RING "cost266-ring"
#define TRIANGULAR "cost266-triangular"

/* How the paper's words are judged. */
#define ABOUT 1.5    /* a figure is within this factor of another */
#define SIMILAR 1.1  /* a time is within this factor of the shortest */
#define LINEAR 0.95  /* the R squared of a straight line */
#define SPEED_UP 4.0 /* our aim for coded discovery */

enum {
    USUAL_LIMIT = 500,
    USUAL_LINKS = 4,
    MOST_LINKS = 8,
};

static const char *const graphs[] = {RING, "cost266-basic", TRIANGULAR};
static const char *const mechanisms[] = {PD, CD, CODED};
static const char *const papers_mechanisms[] = {PD, CD};
static const int limits[] = {100, 250, USUAL_LIMIT, 1000, 2000};
static const int link_counts[] = {2, USUAL_LINKS, 6, MOST_LINKS};

static json_t *point(const char *graph, const char *mechanism, int limit, int links)
{
    return json_pack("{s:s, s:s, s:i, s:i}", "graph", graph, "mechanism", mechanism,
                     "retry_limit_ms", limit, "data_links", links);
}

/* A quick run has the usual point on every graph, and varies each factor on one graph. */
static bool is_quick(const char *graph, int limit, int links)
{
    if (limit != USUAL_LIMIT)
        return strcmp(graph, RING) == 0 && (limit == 100 || limit == 2000);
    return links == USUAL_LINKS ||
           (strcmp(graph, TRIANGULAR) == 0 && (links == 2 || links == MOST_LINKS));
}

static void add_points(json_t *points, bool quick, int limit, int links)
{
    for (size_t g = 0; g < ARRAY_SIZE(graphs); g++)
        for (size_t m = 0; m < ARRAY_SIZE(mechanisms); m++)
            if (!quick || is_quick(graphs[g], limit, links))
                json_array_append_new(points, point(graphs[g], mechanisms[m], limit, links));
}

static void plan(json_t *points, bool quick)
{
    add_points(points, quick, USUAL_LIMIT, USUAL_LINKS);
    for (size_t i = 0; i < ARRAY_SIZE(link_counts); i++)
        if (link_counts[i] != USUAL_LINKS)
            add_points(points, quick, USUAL_LIMIT, link_counts[i]);
    for (size_t i = 0; i < ARRAY_SIZE(limits); i++)
        if (limits[i] != USUAL_LIMIT)
            add_points(points, quick, limits[i], USUAL_LINKS);
}

/* PD and CD mostly wait for detectors, where coded discovery waits for the processors. */
static bool is_coded(const json_t *factors)
{
    return strcmp(json_get_string(factors, "mechanism"), CODED) == 0;
}

/* The shipped lab without its clients, and with that many data links to a fibre. */
static json_t *bare_graph(const char *name, uint32_t channels, struct failure *failure)
{
    struct lab *lab = lab_load(name, NULL, failure);
    if (!lab)
        return NULL;
    json_t *nodes = json_object(), *links = json_array();
    for (const struct lab_node *node = lab->nodes; node < lab->nodes + lab->node_count; node++)
        if (node->role == ROLE_T)
            json_object_set_new(nodes, node->name,
                                json_pack("{s:s, s:s}", "role", "t", "domain", node->domain->name));
    for (size_t i = 0; i < lab->link_count; i++) {
        const struct lab_node *a = lab->links[i].ends[0].node, *b = lab->links[i].ends[1].node;
        if (a->role == ROLE_T && b->role == ROLE_T)
            json_array_append_new(links, json_pack("{s:[s, s], s:i}", "ends", a->name, b->name,
                                                   "channels", (int)channels));
    }
    json_t *document =
        json_pack("{s:O, s:o, s:o}", "domains", json_object_get(lab->json, "domains"), "nodes",
                  nodes, "links", links);
    lab_free(lab);
    return document;
}

/* Discovery lasts from the first node's first BeginVerify until the last has tested its ports. */
static void measure_events(struct trial *trial, const json_t *events)
{
    double began = INFINITY, ended = -INFINITY, wrong = 0;
    size_t i;
    const json_t *event;
    json_array_foreach(events, i, event) {
        const char *kind = json_get_string(event, "event");
        if (strcmp(kind, "sweep-began") == 0)
            began = fmin(began, json_get_number(event, "time"));
        else if (strcmp(kind, "sweep-ended") == 0)
            ended = fmax(ended, json_get_number(event, "time"));
        else if (strcmp(kind, "data-link") == 0)
            wrong += cabling_contradicts(trial->lab, event);
    }
    trial_record(trial, "time_s", ended - began);
    trial_record(trial, "wrong_mappings", wrong);
}

static bool measure(struct trial *trial, struct failure *failure)
{
    const char *graph = json_get_string(trial->point, "graph");
    json_t *document = bare_graph(graph, json_get_u32(trial->point, "data_links"), failure);
    double collisions, load;
    bool ok =
        document &&
        trial_start_lab(trial, graph, document,
                        json_pack("{s:O, s:O, s:s}", "discovery",
                                  json_object_get(trial->point, "mechanism"), "retry_limit_ms",
                                  json_object_get(trial->point, "retry_limit_ms"), "tap", "none"),
                        failure) &&
        trial_sum_counter(trial, "lmp.collisions", &collisions, failure);
    json_decref(document);
    json_t *events = ok ? trial_stop_for_events(trial, failure) : NULL;
    if (!events)
        return false;
    measure_events(trial, events);
    json_decref(events);
    trial_record(trial, "collisions_per_node", collisions / (double)trial->lab->node_count);
    trial_record(trial, "discovery_ms", json_get_number(trial->summary, "discovery_ms"));
    if (!trial->is_virtual && getloadavg(&load, 1) == 1)
        trial_record(trial, "load_average", load);
    return true;
}

/* NaN for a point that was not run. */
static double seconds(const struct results *results, const char *graph, const char *mechanism,
                      int limit, int links)
{
    return results_estimate(results, "time_s", point(graph, mechanism, limit, links)).mean;
}

static double gap(const struct results *results, const char *graph, int limit, int links)
{
    return seconds(results, graph, PD, limit, links) - seconds(results, graph, CD, limit, links);
}

static enum verdict verdict_of(bool held)
{
    return held ? VERDICT_HELD : VERDICT_NOT_HELD;
}

static bool is_about(double ours, double theirs)
{
    return ours >= theirs / ABOUT && ours <= theirs * ABOUT;
}

static void claim_cd_has_less(struct results *results, const char *paper, const char *measure,
                              const char *unit)
{
    struct buffer ours = {0};
    bool held = true;
    for (size_t g = 0; g < ARRAY_SIZE(graphs); g++) {
        double pd =
            results_estimate(results, measure, point(graphs[g], PD, USUAL_LIMIT, USUAL_LINKS)).mean;
        double cd =
            results_estimate(results, measure, point(graphs[g], CD, USUAL_LIMIT, USUAL_LINKS)).mean;
        buffer_printf(&ours, "%s%s: %.1f against %.1f %s", g ? "; " : "", graphs[g], cd, pd, unit);
        held &= cd < pd;
    }
    results_claim(results, paper, verdict_of(held), "%s", buffer_text(&ours));
    buffer_free(&ours);
}

static void claim_gaps(struct results *results)
{
    double ring = gap(results, RING, USUAL_LIMIT, USUAL_LINKS), widest = NAN;
    results_claim(results, "On the ring, CD is about 2 s faster than PD",
                  verdict_of(is_about(ring, 2)), "%.1f s", ring);
    for (size_t i = 0; i < ARRAY_SIZE(limits); i++)
        widest = fmax(widest, gap(results, TRIANGULAR, limits[i], USUAL_LINKS));
    results_claim(results, "On the triangular graph, CD is up to 20 s faster than PD",
                  verdict_of(is_about(widest, 20)), "up to %.1f s", widest);
    double most = gap(results, TRIANGULAR, USUAL_LIMIT, MOST_LINKS);
    results_claim(results, "With 8 data links to a fibre, that gap is over 30 s",
                  verdict_of(most > 30), "%.1f s", most);
}

/* The R squared of time against data links; NaN with fewer than three points. */
static double linearity(const struct results *results, const char *graph, const char *mechanism)
{
    double n = 0, x = 0, y = 0, xx = 0, xy = 0, yy = 0;
    for (size_t i = 0; i < ARRAY_SIZE(link_counts); i++) {
        double links = link_counts[i];
        double time = seconds(results, graph, mechanism, USUAL_LIMIT, link_counts[i]);
        if (isnan(time))
            continue;
        n++;
        x += links;
        y += time;
        xx += links * links;
        xy += links * time;
        yy += time * time;
    }
    return n < 3 ? NAN : pow(n * xy - x * y, 2) / ((n * xx - x * x) * (n * yy - y * y));
}

static void claim_linearity(struct results *results)
{
    double worst = NAN;
    for (size_t g = 0; g < ARRAY_SIZE(graphs); g++)
        for (size_t m = 0; m < ARRAY_SIZE(papers_mechanisms); m++)
            worst = fmin(worst, linearity(results, graphs[g], papers_mechanisms[m]));
    results_claim(results, "The time of PD and CD is linear in the data links",
                  verdict_of(worst >= LINEAR),
                  "straight lines fit with an R squared of %.3f or more", worst);
}

/* PD's and CD's figures at a retry limit over those at the usual one: their geometric mean. */
static double relative(const struct results *results, const char *measure, int limit)
{
    double logarithms = 0, count = 0;
    for (size_t g = 0; g < ARRAY_SIZE(graphs); g++) {
        for (size_t m = 0; m < ARRAY_SIZE(papers_mechanisms); m++) {
            json_t *here = point(graphs[g], papers_mechanisms[m], limit, USUAL_LINKS);
            json_t *usual = point(graphs[g], papers_mechanisms[m], USUAL_LIMIT, USUAL_LINKS);
            logarithms += log(results_estimate(results, measure, here).mean /
                              results_estimate(results, measure, usual).mean);
            count++;
        }
    }
    return exp(logarithms / count);
}

/* The paper's reasoning: the longest limit, for the fewest collisions, that costs little time. */
static void claim_compromise(struct results *results)
{
    static const char paper[] = "A retry limit of 500 ms is the best compromise";
    double shortest = INFINITY;
    for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
        double time = relative(results, "time_s", limits[i]);
        if (isnan(time)) {
            results_claim(results, paper, VERDICT_NONE, "a quick run tries too few limits");
            return;
        }
        shortest = fmin(shortest, time);
    }
    struct buffer ours = {0};
    int best = 0;
    for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
        double time = relative(results, "time_s", limits[i]);
        buffer_printf(&ours, "%s%d ms: %.2f and %.2f", i ? "; " : "", limits[i], time,
                      relative(results, "collisions_per_node", limits[i]));
        if (time <= shortest * SIMILAR)
            best = limits[i];
    }
    results_claim(results, paper, verdict_of(best == USUAL_LIMIT),
                  "%d ms is the longest within 10%% of the shortest time. Time and collisions, "
                  "relative to 500 ms, at %s",
                  best, buffer_text(&ours));
    buffer_free(&ours);
}

static void claim_coded(struct results *results)
{
    double cd = seconds(results, TRIANGULAR, CD, USUAL_LIMIT, MOST_LINKS);
    double coded = seconds(results, TRIANGULAR, CODED, USUAL_LIMIT, MOST_LINKS);
    results_claim(results,
                  "(Our aim) On the triangular graph with 8 data links, coded is at least 4 times "
                  "faster than CD",
                  verdict_of(cd >= SPEED_UP * coded), "%.1f times: %.2f s against %.1f s",
                  cd / coded, coded, cd);
    struct estimate wrong =
        results_estimate(results, "wrong_mappings", json_pack("{s:s}", "mechanism", CODED));
    results_claim(results, "(Our aim) coded never records a wrong mapping",
                  verdict_of(wrong.mean == 0), "%.0f in %zu labs", wrong.mean * (double)wrong.count,
                  wrong.count);
}

static void conclude(struct results *results)
{
    claim_cd_has_less(results, "CD is faster than PD on every graph", "time_s", "s");
    claim_gaps(results);
    claim_linearity(results);
    claim_cd_has_less(results, "CD has fewer collisions than PD", "collisions_per_node",
                      "per node");
    claim_compromise(results);
    claim_coded(results);
}

#define BY_MECHANISM_AND_GRAPH .series = {"mechanism"}, .panel = "graph"
#define AGAINST_RETRY_LIMIT                                                                        \
    .x = "retry_limit_ms", .x_label = "retry limit (ms)", .where = "{\"data_links\": 4}"

static const struct plot plots[] = {
    {.name = "time-by-retry-limit",
     .title = "Discovery time against the retry limit, with 4 data links to a fibre",
     .y = "time_s",
     .y_label = "discovery time (s)",
     AGAINST_RETRY_LIMIT,
     BY_MECHANISM_AND_GRAPH},
    {.name = "collisions-by-retry-limit",
     .title = "Collisions against the retry limit, with 4 data links to a fibre",
     .y = "collisions_per_node",
     .y_label = "refused reservations per node",
     AGAINST_RETRY_LIMIT,
     BY_MECHANISM_AND_GRAPH},
    {.name = "time-by-data-links",
     .title = "Discovery time against data links, with a retry limit of 500 ms",
     .x = "data_links",
     .x_label = "data links per fibre",
     .y = "time_s",
     .y_label = "discovery time (s)",
     .where = "{\"retry_limit_ms\": 500}",
     BY_MECHANISM_AND_GRAPH},
    {0},
};

const struct experiment discovery_experiment = {
    .name = "discovery",
    .summary = "Parallel, Concurrent and coded discovery on the COST 266 graphs.",
    .seeds = 5,
    .quick_seeds = 2,
    .jobs = 3,
    .runs_alone = is_coded,
    .plan = plan,
    .measure = measure,
    .plots = plots,
    .conclude = conclude,
};
