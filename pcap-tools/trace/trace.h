/*
 * Reads a capture as a stream of protocol messages, in bounded memory.
 *
 *   input.c       a file, a run's directory or standard input, gzipped or not
 *   blocks.c      what pcapng holds and libpcap does not tell: links and names
 *   links.c       the headers below IP               tunnels.c    those in IP, UDP and MPLS
 *   layers.c      IPv4 and IPv6, and all in turn     fragments.c  IP reassembly
 *   missed.c      frames that stayed wrapped         segments.c   BGP out of TCP
 *   calls.c       which call a message serves        filter.c     which messages are wanted
 *   decoder.c     frames into messages, by those     choice.c     which of their fields are
 *   trace.c       a file's frames into the decoder   catalogue.c  every type and field, by name
 *   print.c       lines, fields and JSON             ladder.c     sequence diagrams
 *   ladder_text.c those for a terminal               ladder_svg.c and as pictures
 */
#ifndef PCAP_TOOLS_TRACE_TRACE_H
#define PCAP_TOOLS_TRACE_TRACE_H

#include "lib/failure.h"
#include "lib/timer.h"
#include "lib/wire/dissect.h"
#include "pcap-tools/fate.h"

#include <netinet/in.h>

struct trace_party {
    const char *name; /* its node's, if the capture says; else `address` */
    char address[INET6_ADDRSTRLEN];
};

/* All of it is valid only during the visit. */
struct trace_message {
    uint64_t frame;   /* from 1: the one that completes the message */
    usec_t time;      /* since the capture's first frame */
    usec_t epoch;     /* since 1970 */
    const char *link; /* the pcapng interface's name, or NULL */
    uint32_t vlan;    /* the outer tag, which on a fibre is the channel; or 0 */
    struct trace_party source, destination;
    const char *call;   /* if the options asked, and it serves one; else NULL */
    const char *origin; /* likewise, of an optical call: its source's address, "-" and tunnel ID */
    enum fate fate;

    struct cursor bytes;
    uint32_t offset; /* of its start in the data of its last TCP segment, if it starts there */
    dissector *dissect;
    struct dissection dissection; /* with a summary that names nodes; with fields if asked for */
};

/* By the name in its Path; or by that, "." and its origin, which tells it from a namesake. */
bool trace_is_of_call(const struct trace_message *message, const char *name);

struct trace_options {
    bool fields, calls;
    uint16_t lmp_port; /* besides 701, and besides any port on which well-formed LMP is seen */

    /* Only these are visited. Each list ends with NULL, and a NULL list takes all. */
    const char *const *protocols;
    const char *const *nodes; /* the source or the destination, by name or address */
    const char *const *links; /* "a--b", in either order, or an interface's exact name */
    const char *call;
    bool hide_keep_alives;

    /* Returns false to stop. */
    bool (*visit)(void *context, const struct trace_message *message);
    /* The file is cut short, some of it cannot be read, or a filter matches nothing in it. */
    void (*warn)(void *context, const char *text);
    bool warn_of_wrapped; /* also of frames that may hold a message, and cannot be unwrapped */
    /*
     * NULL, unless the file is still being written. Then it is called whenever the frames `read`
     * are all that the file was known to hold. It returns how many that holds by now, or 0 to stop.
     */
    uint64_t (*await_frames)(void *context, uint64_t read);
    void *context;
};

extern const char *const trace_protocols[];

/* A keep-alive or an acknowledgement. Those have "Ack" in their names, and refusals "Nack". */
static inline bool trace_is_routine(const struct trace_message *message)
{
    return message->dissection.keep_alive || strstr(message->dissection.message, "Ack");
}

/* `path` is a capture, a run's directory, or "-". */
bool trace_read(const char *path, const struct trace_options *options, struct failure *failure);

/* Each appends to `out`. The fields are there if the options asked for them. */
void trace_print_line(struct buffer *out, const struct trace_message *message);
void trace_print_fields(struct buffer *out, const struct trace_message *message);
/* Only the fields, without what the message is for and where it went. Nothing if there are none. */
void trace_print_objects(struct buffer *out, json_t *fields);

/* With its fields, whether the options asked for them or not. */
json_t *trace_json(const struct trace_message *message);

#endif
