#include "emu/supervisor/supervisor.h"

#include "emu/lab/impairment.h"
#include "lib/json.h"
#include "lib/log.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

/* Patience: a base, more for each node, and time for discovery to back off again and again. */
#define PATIENCE_BASE SECONDS(30)
#define PATIENCE_PER_NODE MILLISECONDS(100)
#define PATIENCE_RETRIES 20

/* A node may wait so long before it acts. The base has room for these timers' defaults. */
static usec_t allow_for_timers(const struct lab *lab)
{
    static const enum protocol_timer waits[] = {TIMER_LMP_DEAD, TIMER_OSPF_DEAD, TIMER_RSVP_SETUP,
                                                TIMER_OBGP_TIMEOUT, TIMER_RSVP_RECOVERY};
    usec_t more = OSPF_HELLOS_PER_DEAD_INTERVAL * lab_longest_timer(lab, TIMER_OSPF_HELLO);
    for (size_t i = 0; i < ARRAY_SIZE(waits); i++)
        more =
            MAX(more, lab_longest_timer(lab, waits[i]) - protocol_timer_read(waits[i], NULL, NULL));
    return more;
}

static usec_t choose_patience(const struct lab *lab)
{
    const char *chosen = getenv("ASONLAB_PATIENCE_S");
    double seconds = chosen ? strtod(chosen, NULL) : 0;
    if (seconds > 0 && seconds < INT_MAX)
        return SECONDS(seconds);
    usec_t patience =
        PATIENCE_BASE + allow_for_timers(lab) + PATIENCE_PER_NODE * (usec_t)lab->node_count +
        PATIENCE_RETRIES * MILLISECONDS(json_get_number(lab->settings, "retry_limit_ms"));
    double scale = json_get_number(lab->settings, "time_scale");
    return scale > 0 && scale < 1 ? (usec_t)((double)patience / scale) : patience;
}

void supervisor_init(struct supervisor *supervisor, const struct lab_backend *backend,
                     const struct lab_backend_options *options)
{
    const struct lab *lab = options->lab;
    *supervisor = (struct supervisor){
        .lab = lab,
        .name = options->name,
        .out = options->out,
        .backend = backend,
        .network = backend->create(options),
        .terminal = -1,
        .patience = choose_patience(lab),
        .links = xcalloc(lab->link_count, sizeof *supervisor->links),
    };
    for (size_t i = 0; i < lab->link_count; i++)
        for (enum lab_plane plane = 0; plane < LAB_PLANE_COUNT; plane++)
            supervisor->links[i].impairment[plane] = lab_link_impairment(&lab->links[i], plane);
}

struct duration_text supervisor_describe_duration(const struct supervisor *supervisor,
                                                  usec_t duration)
{
    struct duration_text said;
    usec_t unit = duration < SECONDS(10) ? MILLISECONDS(10) : SECONDS(1);
    usec_t rounded = (duration + unit / 2) / unit * unit;
    snprintf(said.text, sizeof said.text, "%.12g s%s", (double)rounded / SECONDS(1),
             supervisor->backend->is_virtual ? " of virtual time" : "");
    return said;
}

void supervisor_timer_init(struct supervisor *supervisor, struct timer *timer,
                           void (*fire)(void *context), void *context)
{
    timer_init(timer, &supervisor->network->timers, fire, context);
}

/* A real clock has gone on since the queue last ran. */
void supervisor_timer_start(struct timer *timer, usec_t delay)
{
    struct lab_network *network = CONTAINER_OF(timer->queue, struct lab_network, timers);
    network->timers.now = network->backend->now(network);
    timer_start(timer, delay);
}

bool supervisor_is_cut(const struct supervisor *supervisor, const struct lab_link *link,
                       enum lab_plane plane)
{
    return supervisor->links[link->index].cut[lab_link_plane(link, plane)];
}

struct lab_impairment supervisor_impairment(const struct supervisor *supervisor,
                                            const struct lab_link *link, enum lab_plane plane)
{
    return supervisor->links[link->index].impairment[lab_link_plane(link, plane)];
}

void supervisor_warn(struct supervisor *supervisor, const char *format, ...)
{
    char text[sizeof(struct failure)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    log_line("%s", text);
    if (supervisor->terminal >= 0)
        dprintf(supervisor->terminal, "asonlab: %s\n", text);
}
