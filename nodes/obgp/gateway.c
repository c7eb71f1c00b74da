/* The engine of an OBGP gateway: it hands each message to the lightpath that it concerns. */
#include "nodes/obgp/gateway.h"
#include "nodes/obgp/obgp.h"

/* Which messages exist, whence they come, and what they are to a lightpath. 0 matches any. */
static const struct arrival {
    uint8_t phase, subcode, mode;
    enum direction from;
    enum lightpath_event event;
} arrivals[] = {
    {OBGP_RESERVATION, 0, OBGP_FOUR_PHASE, DOWNSTREAM, EVENT_CHOSEN},
    {OBGP_SETUP, 0, OBGP_TWO_PHASE, DOWNSTREAM, EVENT_CHOSEN},
    {OBGP_SETUP, 0, OBGP_FOUR_PHASE, UPSTREAM, EVENT_SETUP},
    {OBGP_CONFIRMATION, OBGP_SETUP, OBGP_FOUR_PHASE, DOWNSTREAM, EVENT_SETUP_CONFIRMED},
    {OBGP_CONFIRMATION, OBGP_TEARDOWN, 0, DOWNSTREAM, EVENT_TEARDOWN_CONFIRMED},
    {OBGP_TEARDOWN, 0, 0, UPSTREAM, EVENT_TEARDOWN},
    {OBGP_ERROR, 0, 0, DOWNSTREAM, EVENT_ERROR},
};

static const struct arrival *arrival_of(const struct obgp_message *message, enum direction from)
{
    for (const struct arrival *row = arrivals; row < arrivals + ARRAY_SIZE(arrivals); row++)
        if (row->phase == message->phase && row->from == from &&
            (!row->subcode || row->subcode == message->subcode) &&
            (!row->mode || row->mode == message->mode))
            return row;
    return NULL;
}

/* Our place in the AS path, which must be beside the sender's. */
static bool locate(const struct obgp_path *path, uint32_t ours, uint32_t sender, size_t *position,
                   enum direction *from)
{
    size_t places = 0;
    for (size_t i = 0; i < path->length; i++)
        if (path->as[i] == ours) {
            *position = i;
            places++;
        }
    if (places != 1)
        return false;
    *from = *position > 0 && path->as[*position - 1] == sender ? UPSTREAM : DOWNSTREAM;
    return *from == UPSTREAM || (*position + 1 < path->length && path->as[*position + 1] == sender);
}

static bool same_path(const struct obgp_path *a, const struct obgp_path *b)
{
    return a->length == b->length && memcmp(a->as, b->as, a->length * sizeof a->as[0]) == 0;
}

/* With no lightpath here, a Teardown is confirmed, and a wavelength chosen for it is torn down. */
static void answer_for_unknown(struct bgp_peer *peer, struct obgp_message message,
                               enum lightpath_event event)
{
    if (event != EVENT_TEARDOWN && event != EVENT_CHOSEN)
        return;
    message.phase = event == EVENT_CHOSEN ? OBGP_TEARDOWN : OBGP_CONFIRMATION;
    message.subcode = event == EVENT_CHOSEN ? 0 : OBGP_TEARDOWN;
    message.lambdas = (struct obgp_lambdas){0};
    obgp_send(peer, &message, NULL);
}

/* Returns what is wrong with the message, or NULL. */
static const char *dispatch(struct obgp *obgp, struct bgp_peer *peer,
                            const struct obgp_message *message)
{
    size_t position = 0;
    enum direction from;
    if (!locate(&message->path, obgp->node->config.as, peer->as, &position, &from))
        return "its AS path does not lead here from the sender";
    struct lightpath *lightpath = obgp_lightpath_find(obgp, message);
    const struct arrival *arrival = arrival_of(message, from);
    if (lightpath &&
        (!same_path(&lightpath->path, &message->path) || lightpath->mode != message->mode))
        return "its CONN_ID is that of another lightpath";

    if (message->phase == OBGP_RECOVERY ||
        (message->phase == OBGP_CONFIRMATION && message->subcode == OBGP_RECOVERY)) {
        obgp_recovery_receive(obgp, peer, message, position, from);
    } else if (message->phase == OBGP_DISCOVERY && from == UPSTREAM && !lightpath) {
        lightpath = obgp_lightpath_create(obgp, message, position);
        lightpath->sides[UPSTREAM].peer = peer;
        obgp_setup_discover(lightpath, &message->lambdas);
    } else if (!arrival) {
        return "no such message comes from that side";
    } else if (lightpath) {
        obgp_lightpath_event(lightpath, arrival->event, message);
    } else {
        answer_for_unknown(peer, *message, arrival->event);
    }
    return NULL;
}

static void receive(void *engine, struct bgp_peer *peer, uint8_t type, struct cursor body)
{
    struct obgp *obgp = engine;
    struct obgp_message message;
    if (!obgp_take(obgp->node, peer, type, body, &message))
        return;
    if (type == BGP_OBGP_ACCESS) {
        obgp_access_receive(obgp, peer, &message);
        return;
    }
    const char *problem = dispatch(obgp, peer, &message);
    if (problem)
        journal_reject(obgp->node, "obgp.rejected", peer->address, "an OBGP %s: %s",
                       obgp_message_name(type, message.phase), problem);
}

static void review(void *engine)
{
    struct obgp *obgp = engine;
    struct lightpath *lightpath, *next;
    HASH_ITER(hh, obgp->lightpaths, lightpath, next) {
        if (lightpath->state == LIGHTPATH_UP)
            obgp_light_report_cut(lightpath);
        else if (lightpath->state < LIGHTPATH_UP && !obgp_setup_abandon_if_cut(lightpath) &&
                 !obgp_setup_abandon_if_unheard(lightpath))
            obgp_lightpath_event(lightpath, EVENT_SWITCH_DONE, NULL);
    }
    obgp_abandon_review(obgp);
}

static bool gateway_wanted(const struct node_config *config)
{
    return config->can->obgp && config->can->joins_domains;
}

static void *gateway_create(struct node *node)
{
    static const struct bgp_extension extension = {obgp_recovery_session_up, obgp_restart_heard,
                                                   obgp_recovery_session_down, receive,
                                                   obgp_upkeep_routes_changed};
    struct obgp *obgp = xcalloc(1, sizeof *obgp);
    obgp->node = node;
    obgp->bgp = node_engine(node, &bgp_protocol);
    obgp->restart = (struct restart){.node = node, .over = obgp_recovery_restart_over};
    node_timer_init(node, &obgp->review, review, obgp);
    bgp_extend(obgp->bgp, &extension, obgp);
    return obgp;
}

static void gateway_destroy(void *engine)
{
    struct obgp *obgp = engine;
    while (obgp->lightpaths)
        obgp_lightpath_free(obgp->lightpaths);
    for (enum direction end = 0; end < DIRECTIONS; end++)
        while (obgp->accesses[end])
            obgp_access_free(obgp->accesses[end]);
    free(obgp);
}

static void gateway_notice(void *engine, const struct notice *notice)
{
    struct obgp *obgp = engine;
    if (notice->kind == NOTICE_FIBRE || notice->kind == NOTICE_IPCC_HEARD ||
        (notice->kind == NOTICE_TE_LINK && !notice->te_link->up))
        gateway_review_soon(obgp);
    else if (notice->kind == NOTICE_LIGHT)
        obgp_light_changed(engine, notice->data_link);
}

/* A lightpath that is up but cut off waits for a session, which the speaker reports. */
static void gateway_status(void *engine, struct status *status)
{
    const struct obgp *obgp = engine;
    obgp_restart_status(engine, status);
    for (const struct lightpath *at = obgp->lightpaths; at; at = at->hh.next)
        if (at->state != LIGHTPATH_UP || obgp_light_is_awaited(at)) {
            status_wait(status, (struct awaited){0}, "the lightpath of call %s, which is %s",
                        at->hold->name,
                        at->state == LIGHTPATH_UP ? "dark" : obgp_lightpath_state_names[at->state]);
            return;
        }
}

const struct protocol obgp_gateway_protocol = {
    .name = "obgp",
    .wanted = gateway_wanted,
    .create = gateway_create,
    .start = obgp_restart_begin,
    .destroy = gateway_destroy,
    .notice = gateway_notice,
    .status = gateway_status,
    .describe_call = obgp_describe_call,
    .views = (const struct view[]){{"wavelengths", obgp_wavelengths_show},
                                   {"sessions", obgp_show_sessions},
                                   {0}},
    .commands = (const struct command[]){{"call.abandon", obgp_abandon_call}, {0}},
};
