/* A row for each RSVP message type, and for each error that has a name. */
#include "lib/wire/rsvp/objects.h"

#define NEEDS(object) ((uint64_t)1 << RSVP_##object)
#define PATH_NEEDS (NEEDS(SESSION) | NEEDS(HOP) | NEEDS(TIME_VALUES))

static const struct rsvp_type_info types[] = {
    [RSVP_PATH] = {"Path", PATH_NEEDS, "RFC 2205, section 3.1.3; RFC 3473, section 10.1",
                   "Asks the next node for a connection, names the channel to use, and later "
                   "keeps that request alive."},
    [RSVP_RESV] = {"Resv", PATH_NEEDS | NEEDS(STYLE), "RFC 2205, section 3.1.4",
                   "Tells the previous node that everything from here to the destination is "
                   "connected, and confirms the label."},
    [RSVP_PATH_ERR] = {"PathErr", NEEDS(SESSION) | NEEDS(ERROR_SPEC),
                       "RFC 2205, section 3.1.7; RFC 4920, section 6",
                       "Tells the nodes towards the source who could not carry the connection and "
                       "why, so that one of them can try another way."},
    [RSVP_RESV_ERR] = {"ResvErr", NEEDS(SESSION) | NEEDS(HOP) | NEEDS(ERROR_SPEC),
                       "RFC 2205, section 3.1.8",
                       "Tells the next node that its reservation was not accepted."},
    [RSVP_PATH_TEAR] = {"PathTear", NEEDS(SESSION) | NEEDS(HOP), "RFC 2205, section 3.1.5",
                        "Removes the connection, node by node towards the destination."},
    [RSVP_RESV_TEAR] = {"ResvTear", NEEDS(SESSION) | NEEDS(HOP) | NEEDS(STYLE),
                        "RFC 2205, section 3.1.6",
                        "Withdraws a reservation, node by node towards the source."},
    [RSVP_RESV_CONF] = {"ResvConf", NEEDS(SESSION), "RFC 2205, section 3.1.9",
                        "Tells the destination, if it asked, that its reservation was made."},
    [RSVP_RESV_TEAR_CONF] = {"ResvTearConf", NEEDS(SESSION),
                             "a vendor's extension of RFC 2205, section 3.1.6",
                             "Confirms that a reservation was withdrawn."},
    [RSVP_BUNDLE] = {"Bundle", 0, "RFC 2961, section 3",
                     "Carries several RSVP messages in one packet."},
    [RSVP_ACK] = {"Ack", NEEDS(MESSAGE_ID_ACK), "RFC 2961, section 4.4",
                  "Acknowledges messages, so that the neighbour stops sending them again."},
    [RSVP_SREFRESH] = {"Srefresh", 0, "RFC 2961, section 5.2",
                       "Keeps many connections alive by listing their message IDs."},
    [RSVP_HELLO] = {"Hello", NEEDS(HELLO_OBJECT), "RFC 3209, section 5; RFC 3473, section 9",
                    "Shows that the sender's control plane lives, and whether it has restarted."},
    [RSVP_NOTIFY] = {"Notify", NEEDS(ERROR_SPEC) | NEEDS(SESSION), "RFC 3473, section 4.3",
                     "Tells a connection's ends where it has failed, or that it works again."},
    [RSVP_RECOVERY_PATH] = {"RecoveryPath", PATH_NEEDS, "RFC 5063, section 4.1",
                            "Hands a restarted node the Path that it sent before it restarted."},
};

const struct rsvp_type_info *rsvp_type_find(uint8_t type)
{
    return type < ARRAY_SIZE(types) && types[type].name ? &types[type] : NULL;
}

const char *rsvp_type_name(uint8_t type)
{
    const struct rsvp_type_info *info = rsvp_type_find(type);
    return info ? info->name : "unknown";
}

/* Any other value goes by the name of its code. */
static const struct {
    uint8_t code;
    uint16_t value;
    const char *name;
} errors[] = {
    {RSVP_ADMISSION_FAILURE, 1, "delay bound cannot be met"},
    {RSVP_ADMISSION_FAILURE, RSVP_BANDWIDTH_UNAVAILABLE, "requested bandwidth unavailable"},
    {RSVP_ADMISSION_FAILURE, 3, "MTU too large"},
    {RSVP_ADMISSION_FAILURE, RSVP_LSP_ADMISSION_FAILURE, "LSP admission failure"},
    {RSVP_ADMISSION_FAILURE, RSVP_BAD_ASSOCIATION_TYPE, "bad association type"},
    {RSVP_POLICY_FAILURE, 20, "hard pre-empted"},
    {RSVP_POLICY_FAILURE, RSVP_UNAUTHORIZED_SENDER, "unauthorized sender"},
    {RSVP_POLICY_FAILURE, 101, "unauthorized receiver"},
    {RSVP_POLICY_FAILURE, 103, "inter-domain policy failure"},
    {RSVP_POLICY_FAILURE, 104, "inter-domain explicit route rejected"},
    {RSVP_TRAFFIC_CONTROL_ERROR, 1, "service conflict"},
    {RSVP_TRAFFIC_CONTROL_ERROR, RSVP_SERVICE_UNSUPPORTED, "service unsupported"},
    {RSVP_TRAFFIC_CONTROL_ERROR, RSVP_BAD_FLOWSPEC, "bad Flowspec value"},
    {RSVP_TRAFFIC_CONTROL_ERROR, RSVP_BAD_TSPEC, "bad Tspec value"},
    {RSVP_TRAFFIC_CONTROL_ERROR, 5, "bad Adspec value"},
    {RSVP_ROUTING_PROBLEM, RSVP_BAD_EXPLICIT_ROUTE, "bad explicit route"},
    {RSVP_ROUTING_PROBLEM, RSVP_BAD_STRICT_NODE, "bad strict node"},
    {RSVP_ROUTING_PROBLEM, 3, "bad loose node"},
    {RSVP_ROUTING_PROBLEM, RSVP_BAD_INITIAL_SUBOBJECT, "bad initial subobject"},
    {RSVP_ROUTING_PROBLEM, RSVP_NO_ROUTE, "no route towards the destination"},
    {RSVP_ROUTING_PROBLEM, RSVP_UNACCEPTABLE_LABEL, "unacceptable label value"},
    {RSVP_ROUTING_PROBLEM, RSVP_ROUTING_LOOP, "routing loop"},
    {RSVP_ROUTING_PROBLEM, 8, "a router on the way lacks RSVP"},
    {RSVP_ROUTING_PROBLEM, RSVP_LABEL_ALLOCATION_FAILURE, "label allocation failure"},
    {RSVP_ROUTING_PROBLEM, RSVP_UNSUPPORTED_PAYLOAD, "unsupported L3PID"},
    {RSVP_ROUTING_PROBLEM, RSVP_BAD_LABEL_SET, "label set"},
    {RSVP_ROUTING_PROBLEM, RSVP_BAD_SWITCHING_TYPE, "switching type"},
    {RSVP_ROUTING_PROBLEM, RSVP_UNSUPPORTED_ENCODING, "unsupported encoding"},
    {RSVP_ROUTING_PROBLEM, RSVP_UNSUPPORTED_LINK_PROTECTION, "unsupported link protection"},
    {RSVP_ROUTING_PROBLEM, RSVP_UNKNOWN_INTERFACE, "unknown interface index"},
    {RSVP_ROUTING_PROBLEM, RSVP_UNSUPPORTED_LSP_PROTECTION, "unsupported LSP protection"},
    {RSVP_ROUTING_PROBLEM, RSVP_PROTECTION_NOT_APPLICABLE, "PROTECTION object not applicable"},
    {RSVP_ROUTING_PROBLEM, 19, "bad PRIMARY_PATH_ROUTE object"},
    {RSVP_ROUTING_PROBLEM, 20, "PRIMARY_PATH_ROUTE object not applicable"},
    {RSVP_ROUTING_PROBLEM, 21, "segment protection failed"},
    {RSVP_ROUTING_PROBLEM, RSVP_REROUTING_LIMIT, "re-routing limit exceeded"},
    {RSVP_ROUTING_PROBLEM, 28, "contiguous LSP not supported"},
    {RSVP_ROUTING_PROBLEM, 29, "explicit route conflicts with the inter-domain method"},
    {RSVP_ROUTING_PROBLEM, 100, "diversity not available"},
    {RSVP_ROUTING_PROBLEM, 101, "service level not available"},
    {RSVP_ROUTING_PROBLEM, 102, "unknown connection ID"},
    {RSVP_NOTIFY_ERROR, 1, "recorded route too large"},
    {RSVP_NOTIFY_ERROR, 2, "recorded route notification"},
    {RSVP_NOTIFY_ERROR, 3, "tunnel locally repaired"},
    {RSVP_NOTIFY_ERROR, 4, "control channel active"},
    {RSVP_NOTIFY_ERROR, RSVP_CONTROL_CHANNEL_DEGRADED, "control channel degraded"},
    {RSVP_NOTIFY_ERROR, RSVP_LSP_FAILURE, "LSP failure"},
    {RSVP_NOTIFY_ERROR, RSVP_LSP_RECOVERED, "LSP recovered"},
    {RSVP_NOTIFY_ERROR, RSVP_LSP_LOCALLY_FAILED, "LSP locally failed"},
};

#define UNKNOWN_ERROR "unknown error"

const char *rsvp_error_name(uint32_t code, uint32_t value)
{
    for (size_t i = 0; i < ARRAY_SIZE(errors); i++)
        if (errors[i].code == code && errors[i].value == value)
            return errors[i].name;
    const char *name = code_name(&rsvp_error_codes, code);
    return strcmp(name, CODE_UNKNOWN) == 0 ? UNKNOWN_ERROR : name;
}

const char *rsvp_error_name_at(size_t index)
{
    if (index < ARRAY_SIZE(errors))
        return errors[index].name;
    index -= ARRAY_SIZE(errors);
    for (const struct code *row = rsvp_error_codes.rows; row->name; row++)
        if (index-- == 0)
            return row->name;
    return index == 0 ? UNKNOWN_ERROR : NULL;
}
