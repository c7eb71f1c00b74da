#include "pcap-tools/recorder.h"

#include "lib/files.h"
#include "lib/log.h"
#include "lib/wire/bgp/bgp.h"
#include "lib/wire/ip.h"
#include "lib/wire/lmp/lmp.h"
#include "lib/wire/ospf/ospf.h"
#include "pcap-tools/pcapng.h"

#include <errno.h>
#include <fcntl.h>
#include <net/ethernet.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <unistd.h>

struct link {
    enum tap_medium medium;
    usec_t credit_from; /* its allowance of data frames has been growing since then */
};

/* A packet block in `held`. */
struct entry {
    usec_t time;
    size_t offset, size;
};

struct recorder {
    int fd;
    off_t written;
    bool control_only, stopped;
    struct link *links;
    size_t link_count, link_capacity;
    struct buffer held, ready;
    struct entry *entries;
    size_t entry_count, entry_capacity;
    uint64_t data_frames;
    struct capture_totals totals;
};

static bool is_control(struct cursor frame, enum tap_medium medium)
{
    uint16_t type = ethernet_read(&frame);
    struct ip_packet packet;
    if (type != ETHERTYPE_IP || !ip_read(frame, &packet))
        return type == ETH_P_802_EX1; /* light */
    if (packet.protocol == OSPF_IP_PROTOCOL || packet.protocol == IPPROTO_RSVP ||
        (packet.protocol == IPPROTO_UDP && medium == TAP_IPCC))
        return true;
    uint16_t port = packet.protocol == IPPROTO_TCP ? BGP_PORT : LMP_PORT;
    return ip_read_ports(&packet) &&
           (packet.source_port == port || packet.destination_port == port);
}

/* A token bucket for each link, so that one long transfer does not hide what comes after it. */
static bool admit_data_frame(struct recorder *recorder, struct link *link, usec_t time)
{
    const usec_t cost = SECONDS(1) / DATA_FRAMES_PER_SECOND;
    if (link->credit_from < time - DATA_FRAMES_BURST * cost)
        link->credit_from = time - DATA_FRAMES_BURST * cost;
    if (recorder->data_frames >= DATA_FRAMES_TOTAL || link->credit_from + cost > time)
        return false;
    link->credit_from += cost;
    recorder->data_frames++;
    return true;
}

void recorder_add_frame(struct recorder *recorder, uint32_t link, usec_t time, struct cursor frame,
                        uint32_t length, struct frame_fate fate)
{
    if (!is_control(frame, recorder->links[link].medium)) {
        if (recorder->control_only)
            return;
        if (!admit_data_frame(recorder, &recorder->links[link], time)) {
            recorder->totals.data_frames_left_out++;
            return;
        }
        /* The mirror may have cut it short already; its IP header still knows the true size. */
        struct cursor rest = frame;
        if (ethernet_read(&rest) == ETHERTYPE_IP) {
            uint32_t header = (uint32_t)(frame.left - rest.left);
            cursor_skip(&rest, 2);
            uint32_t whole = header + cursor_u16(&rest);
            length = whole > length ? whole : length;
        }
        if (frame.left > DATA_FRAME_BYTES)
            frame.left = DATA_FRAME_BYTES;
    }
    size_t offset = recorder->held.size;
    pcapng_put_packet(&recorder->held, link, time, frame, length,
                      fate.fate == FATE_PASSED ? NULL : fate_to_comment(fate).text);
    recorder->entries = xgrow(recorder->entries, recorder->entry_count, &recorder->entry_capacity,
                              sizeof *recorder->entries);
    recorder->entries[recorder->entry_count++] =
        (struct entry){time, offset, recorder->held.size - offset};
}

uint64_t recorder_frame_count(const struct recorder *recorder)
{
    return recorder->totals.packets + recorder->entry_count;
}

/* A write that fails is taken back, so that the file ends with a whole block. */
static bool write_ready(struct recorder *recorder)
{
    if (!recorder->stopped && !write_all(recorder->fd, buffer_cursor(&recorder->ready))) {
        recorder->totals.error = errno;
        recorder->stopped = true;
        log_line("the capture has stopped, but the lab goes on: %s", strerror(errno));
        if (ftruncate(recorder->fd, recorder->written) < 0)
            log_line("the capture may end in a part of a packet: %s", strerror(errno));
    }
    recorder->written += (off_t)recorder->ready.size;
    recorder->ready.size = 0;
    return !recorder->stopped;
}

static int compare_entries(const void *a, const void *b)
{
    const struct entry *first = a, *second = b;
    if (first->time != second->time)
        return first->time < second->time ? -1 : 1;
    return (first->offset > second->offset) - (first->offset < second->offset);
}

bool recorder_write(struct recorder *recorder, usec_t until)
{
    if (recorder->entry_count)
        qsort(recorder->entries, recorder->entry_count, sizeof *recorder->entries, compare_entries);
    struct buffer later = {0};
    size_t kept = 0;
    for (size_t i = 0; i < recorder->entry_count; i++) {
        struct entry entry = recorder->entries[i];
        if (entry.time > until)
            recorder->entries[kept++] = (struct entry){entry.time, later.size, entry.size};
        buffer_put(entry.time > until ? &later : &recorder->ready,
                   recorder->held.data + entry.offset, entry.size);
    }
    size_t due = recorder->entry_count - kept;
    if (write_ready(recorder))
        recorder->totals.packets += due;
    else
        recorder->totals.dropped += due;
    recorder->entry_count = kept;
    recorder->held.size = 0;
    buffer_put(&recorder->held, later.data, later.size);
    buffer_free(&later);
    return kept > 0;
}

uint32_t recorder_add_link(struct recorder *recorder, const char *name, const char *description,
                           enum tap_medium medium)
{
    pcapng_put_interface(&recorder->ready, name, description);
    recorder->links = xgrow(recorder->links, recorder->link_count, &recorder->link_capacity,
                            sizeof *recorder->links);
    recorder->links[recorder->link_count] = (struct link){.medium = medium};
    return (uint32_t)recorder->link_count++;
}

void recorder_add_name(struct recorder *recorder, uint32_t address, const char *name)
{
    pcapng_put_name(&recorder->ready, address, name);
}

struct capture_totals recorder_totals(const struct recorder *recorder)
{
    return recorder->totals;
}

struct recorder *recorder_open(const char *path, bool control_only, struct failure *failure)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (fd < 0) {
        fail_errno(failure, EXIT_USAGE, "cannot write %s", path);
        return NULL;
    }
    struct recorder *recorder = xcalloc(1, sizeof *recorder);
    recorder->fd = fd;
    recorder->control_only = control_only;
    pcapng_put_section(&recorder->ready);
    write_ready(recorder);
    return recorder;
}

void recorder_close(struct recorder *recorder)
{
    if (!recorder)
        return;
    recorder_write(recorder, TIME_NEVER);
    close(recorder->fd);
    buffer_free(&recorder->held);
    buffer_free(&recorder->ready);
    free(recorder->entries);
    free(recorder->links);
    free(recorder);
}
