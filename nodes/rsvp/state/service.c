/* Whether a Path asks for what a node has to give: Ethernet both ways, on one plain channel. */
#include "nodes/rsvp/state/private.h"

#define OCTETS_PER_MEGABIT 125000.0

struct error_spec rsvp_path_refusal(const struct received_path *path, uint16_t value,
                                    const char *text)
{
    return routing_problem(path->neighbor->node, path->te_link, value, "%s", text);
}

/* RFC 3473, section 2.1.1. No destination takes another payload, so the first node says so. */
static struct error_spec check_label_request(const struct received_path *path)
{
    const struct node *node = path->neighbor->node;
    const struct rsvp_message *message = path->message;
    const struct gmpls_layer *layer = node->config.layer;
    if (message->label_request.switching != layer->switching)
        return routing_problem(node, NULL, RSVP_BAD_SWITCHING_TYPE,
                               "it switches %s, and the call is %s",
                               gmpls_switching_name(layer->switching),
                               gmpls_switching_name((uint8_t)message->label_request.switching));
    if (message->label_request.encoding != layer->encoding)
        return rsvp_path_refusal(path, RSVP_UNSUPPORTED_ENCODING,
                                 "it does not support the encoding");
    if (message->label_request.payload != RSVP_GPID_ETHERNET &&
        message->label_request.payload != RSVP_GPID_UNKNOWN)
        return rsvp_path_refusal(path, RSVP_UNSUPPORTED_PAYLOAD,
                                 "it carries no payload but Ethernet");
    if (!rsvp_has(message, RSVP_UPSTREAM_LABEL))
        return rsvp_path_refusal(path, RSVP_UNACCEPTABLE_LABEL,
                                 "the Path has no upstream label, and a channel runs both ways");
    return NO_ERROR;
}

static struct error_spec check_traffic(const struct received_path *path)
{
    const struct node *node = path->neighbor->node;
    struct rsvp_token_bucket asked;
    uint16_t value = rsvp_traffic_read(path->message, node->config.layer, &asked);
    if (value)
        return rsvp_error_here(node, NULL, RSVP_TRAFFIC_CONTROL_ERROR, value,
                               "the traffic parameters are not those of one channel");
    if (asked.peak_rate <= node->config.layer->channel_bandwidth)
        return NO_ERROR;
    return rsvp_error_here(node, path->te_link, RSVP_ADMISSION_FAILURE, RSVP_BANDWIDTH_UNAVAILABLE,
                           "the Path asks for %g Mbit/s, and a channel carries %g",
                           asked.peak_rate / OCTETS_PER_MEGABIT,
                           node->config.layer->channel_bandwidth / OCTETS_PER_MEGABIT);
}

/* RFC 3473, section 6.1; RFC 4872, sections 14.2 and 16.2. */
static struct error_spec check_protection(const struct received_path *path)
{
    const struct rsvp_message *message = path->message;
    const struct rsvp_protection *asked = &message->protection;
    if (asked->link_flags && !(asked->link_flags & RSVP_LINK_UNPROTECTED))
        return rsvp_path_refusal(path, RSVP_UNSUPPORTED_LINK_PROTECTION,
                                 "its links are unprotected");
    if (asked->secondary ||
        asked->lsp_flags & ~(uint32_t)(RSVP_ONE_PLUS_ONE | RSVP_FULL_REROUTING) ||
        asked->segment_flags & ~(uint32_t)RSVP_ONE_PLUS_ONE)
        return rsvp_path_refusal(path, RSVP_UNSUPPORTED_LSP_PROTECTION,
                                 "it offers only 1+1 unidirectional protection and rerouting");
    /* RFC 4873, section 6.1 */
    if (asked->required)
        return rsvp_path_refusal(path, RSVP_UNSUPPORTED_LSP_PROTECTION,
                                 "it cannot promise that the call fails with its protection");
    if (!(asked->lsp_flags & RSVP_ONE_PLUS_ONE))
        return NO_ERROR;
    if (!rsvp_has(message, RSVP_ASSOCIATION))
        return rsvp_path_refusal(path, RSVP_PROTECTION_NOT_APPLICABLE,
                                 "the Path is one of a pair, and has no ASSOCIATION");
    if (message->association.type != RSVP_ASSOCIATION_RECOVERY)
        return rsvp_error_here(path->neighbor->node, NULL, RSVP_ADMISSION_FAILURE,
                               RSVP_BAD_ASSOCIATION_TYPE, "the ASSOCIATION is not for recovery");
    return NO_ERROR;
}

/* RFC 3209, section 4.7.4. No link has a resource class, so none meets a demand for one. */
static struct error_spec check_affinities(const struct received_path *path)
{
    if (!path->message->attribute.include_any && !path->message->attribute.include_all)
        return NO_ERROR;
    return rsvp_path_refusal(path, RSVP_NO_ROUTE, "none of its links has a resource class");
}

struct error_spec rsvp_service_check(const struct received_path *path)
{
    struct error_spec error = check_label_request(path);
    if (!error.code)
        error = check_traffic(path);
    if (!error.code)
        error = check_affinities(path);
    return error.code ? error : check_protection(path);
}
