#include "lib/netlink_refusal.h"

#include "lib/buffer.h"
#include "lib/ipv4.h"

#include <arpa/inet.h>
#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <string.h>

enum format {
    TEXT,
    NUMBER,
    ADDRESS,
    DEVICE,
};

/* An attribute that is worth showing. */
struct field {
    uint16_t attribute;
    const char *label;
    enum format format;
};

#define FIELDS(...) ((const struct field[]){__VA_ARGS__, {0}})

static const struct subject {
    uint16_t type; /* RTM_NEW..., which the other requests about it follow */
    size_t header_size;
    size_t device_offset; /* of an interface's index in that header; 0 if it has none */
    const struct field *fields;
    const char *if_unsupported;
} subjects[] = {
    {RTM_NEWLINK, sizeof(struct ifinfomsg), offsetof(struct ifinfomsg, ifi_index),
     FIELDS({IFLA_IFNAME, "device", TEXT}, {IFLA_LINK, "on", DEVICE}, {IFLA_MTU, "MTU", NUMBER},
            {IFLA_TXQLEN, "queue length", NUMBER}, {IFLA_NUM_TX_QUEUES, "queues", NUMBER}),
     "Load its module: sudo modprobe -a veth macvlan"},
    {RTM_NEWADDR, sizeof(struct ifaddrmsg), offsetof(struct ifaddrmsg, ifa_index),
     FIELDS({IFA_LOCAL, "address", ADDRESS}), NULL},
    {RTM_NEWNEIGH, sizeof(struct ndmsg), offsetof(struct ndmsg, ndm_ifindex),
     FIELDS({NDA_DST, "address", ADDRESS}), NULL},
    {RTM_NEWROUTE, sizeof(struct rtmsg), 0,
     FIELDS({RTA_TABLE, "table", NUMBER}, {RTA_DST, "to", ADDRESS}, {RTA_OIF, "device", DEVICE},
            {RTA_GATEWAY, "via", ADDRESS}),
     NULL},
    {RTM_NEWRULE, sizeof(struct fib_rule_hdr), 0,
     FIELDS({FRA_PRIORITY, "priority", NUMBER}, {FRA_TABLE, "table", NUMBER},
            {FRA_GOTO, "goto", NUMBER}),
     "The peer model needs a kernel with CONFIG_IP_MULTIPLE_TABLES"},
};

static const struct subject *subject_of(const struct nlmsghdr *request)
{
    for (size_t i = 0; i < ARRAY_SIZE(subjects); i++)
        if (RTM_FAM(request->nlmsg_type) == RTM_FAM(subjects[i].type))
            return &subjects[i];
    return NULL;
}

static void put_device(struct buffer *text, uint32_t index)
{
    char name[IF_NAMESIZE];
    if (if_indextoname(index, name))
        buffer_printf(text, "%s", name);
    else
        buffer_printf(text, "number %u", index);
}

static void put_field(struct buffer *text, const struct field *field, const struct nlattr *value)
{
    buffer_printf(text, "%s%s ", text->size ? ", " : "", field->label);
    if (field->format == TEXT)
        buffer_printf(text, "%s", mnl_attr_get_str(value));
    else if (field->format == NUMBER)
        buffer_printf(text, "%u", mnl_attr_get_u32(value));
    else if (field->format == ADDRESS)
        buffer_printf(text, "%s", IPV4_TEXT(ntohl(mnl_attr_get_u32(value))));
    else
        put_device(text, mnl_attr_get_u32(value));
}

static void put_values(struct buffer *text, const struct subject *subject,
                       const struct nlmsghdr *request)
{
    uint32_t index = 0;
    /* A device that is being made has no more than a name. */
    if (subject->device_offset && request->nlmsg_type != RTM_NEWLINK)
        memcpy(&index, (const uint8_t *)mnl_nlmsg_get_payload(request) + subject->device_offset,
               sizeof index);
    if (index) {
        buffer_printf(text, "device ");
        put_device(text, index);
    }
    const struct nlattr *attribute;
    mnl_attr_for_each(attribute, request, subject->header_size)
        for (const struct field *field = subject->fields; field->label; field++)
            if (mnl_attr_get_type(attribute) == field->attribute)
                put_field(text, field, attribute);
}

int netlink_error_of(const struct nlmsghdr *reply)
{
    if (reply->nlmsg_type != NLMSG_ERROR && reply->nlmsg_type != NLMSG_DONE)
        return 0;
    return -*(const int *)mnl_nlmsg_get_payload(reply);
}

/* An NLMSG_ERROR echoes the request's header, or all of it, before the extended acknowledgement. */
static size_t reason_offset(const struct nlmsghdr *reply)
{
    if (reply->nlmsg_type == NLMSG_DONE)
        return sizeof(int);
    const struct nlmsgerr *error = mnl_nlmsg_get_payload(reply);
    return sizeof *error +
           (reply->nlmsg_flags & NLM_F_CAPPED ? 0 : mnl_nlmsg_get_payload_len(&error->msg));
}

static const char *kernels_reason(const struct nlmsghdr *reply)
{
    if (!(reply->nlmsg_flags & NLM_F_ACK_TLVS))
        return NULL;
    const struct nlattr *attribute;
    mnl_attr_for_each(attribute, reply, reason_offset(reply))
        if (mnl_attr_get_type(attribute) == NLMSGERR_ATTR_MSG &&
            mnl_attr_validate(attribute, MNL_TYPE_NUL_STRING) == 0)
            return mnl_attr_get_str(attribute);
    return NULL;
}

void netlink_explain_refusal(const char *what, const struct nlmsghdr *request,
                             const struct nlmsghdr *reply, struct failure *failure)
{
    int error = netlink_error_of(reply);
    const struct subject *subject = subject_of(request);
    struct buffer values = {0};
    if (subject)
        put_values(&values, subject, request);
    if (values.size)
        fail(failure, EXIT_MACHINE, "cannot %s (%s): %s", what, buffer_text(&values),
             strerror(error));
    else
        fail(failure, EXIT_MACHINE, "cannot %s: %s", what, strerror(error));
    buffer_free(&values);

    const char *reason = kernels_reason(reply);
    if (reason)
        fail(failure, EXIT_MACHINE, "%s. The kernel says \"%s\"", failure->text, reason);
    if (subject && subject->if_unsupported && (error == EOPNOTSUPP || error == EAFNOSUPPORT))
        fail(failure, EXIT_MACHINE, "%s. %s", failure->text, subject->if_unsupported);
}
