/*
 * An instance's delay line. The plant sends the frames of an impaired direction, behind the
 * direction's tag, to a tap device that the supervisor reads. That has no offloads, so the kernel
 * hands over real frames of real sizes. Those that survive go back, when due, through a tap that
 * the switch reads. The frames of an inspected direction come this way too.
 */
#include "emu/real/plant.h"
#include "emu/supervisor/backend.h"
#include "lib/clock.h"
#include "lib/log.h"
#include "lib/tuning.h"
#include "lib/wire/fibre.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/if_packet.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/timerfd.h>
#include <unistd.h>
#include <utlist.h>

enum {
    FRAME_SIZE_MAX = 2048,
    QUEUE_FRAMES = 16384,
    READS_PER_TURN = 256,
};

struct held_frame {
    struct held_frame *prev, *next;
    usec_t due;
    size_t size;
    uint8_t bytes[];
};

struct line {
    int device, way_back, alarm;
    struct sockaddr_ll plant;
    struct event *readable, *ringing;
    struct timer_queue timers;
};

static void set_alarm(struct line *line)
{
    usec_t due = timer_queue_next(&line->timers);
    struct itimerspec setting = {0};
    if (due != TIME_NEVER)
        setting.it_value = clock_timespec(due);
    timerfd_settime(line->alarm, TFD_TIMER_ABSTIME, &setting, NULL);
}

static void forget_first(struct link_direction *direction)
{
    struct held_frame *frame = direction->held;
    DL_DELETE(direction->held, frame);
    direction->held_bytes -= frame->size;
    free(frame);
}

void line_drop_held(struct link_direction *direction)
{
    while (direction->held)
        forget_first(direction);
    direction->line.busy_until = 0;
    timer_stop(&direction->release);
}

/* Only the first frame is timed, so none overtakes another, whatever its jitter. */
static void release(void *context)
{
    struct link_direction *direction = context;
    struct line *line = direction->instance->line;
    while (direction->held && direction->held->due <= line->timers.now) {
        if (sendto(line->way_back, direction->held->bytes, direction->held->size, MSG_DONTWAIT,
                   (struct sockaddr *)&line->plant, sizeof line->plant) < 0 &&
            errno != ENOBUFS && errno != EAGAIN)
            log_line("the delay line of %s lost a frame: %s", direction->from->link->name,
                     strerror(errno));
        forget_first(direction);
    }
    if (direction->held)
        timer_start(&direction->release, direction->held->due - line->timers.now);
}

void line_hurry(struct link_direction *direction)
{
    for (struct held_frame *frame = direction->held; frame; frame = frame->next)
        frame->due = 0;
    release(direction);
    line_drop_held(direction);
}

/* Light is a state and not a message: it is delayed, but never lost, and needs no bandwidth. */
static void hold(struct link_direction *direction, struct cursor bytes, bool is_light)
{
    usec_t now = direction->instance->line->timers.now;
    if (!is_light && direction->held_bytes > IMPAIRED_LINE_BYTES_MAX)
        return;
    usec_t sent =
        is_light ? now : impaired_line_transmit(&direction->line, bytes.left - TAG_SIZE, now);
    if (sent == TIME_NEVER)
        return;
    struct held_frame *frame = xcalloc(1, sizeof *frame + bytes.left);
    frame->due = sent + impaired_line_delay(&direction->line);
    frame->size = bytes.left;
    memcpy(frame->bytes, bytes.data, bytes.left);
    DL_APPEND(direction->held, frame);
    direction->held_bytes += frame->size;
    if (!timer_running(&direction->release))
        release(direction);
}

/* Light may slip through a direction while it is being cut, so there even a repeat is news. */
static void note_light(struct link_direction *direction, uint32_t channel, bool lit)
{
    direction->light_is_news |=
        lit != channel_set_has(&direction->lit, channel) || (lit && direction->cut);
    (lit ? channel_set_add : channel_set_remove)(&direction->lit, channel);
}

static void pass_on(struct link_direction *direction, struct cursor frame)
{
    struct buffer tagged = {0};
    vlan_put_tagged(&tagged, frame, (struct vlan_tag){.id = direction->tag});
    if (!direction->cut)
        hold(direction, buffer_cursor(&tagged), false);
    buffer_free(&tagged);
}

void line_inject(struct link_direction *direction, struct cursor frame)
{
    struct line *line = direction->instance->line;
    line->timers.now = clock_monotonic();
    pass_on(direction, frame);
    set_alarm(line);
}

static void inspect(struct link_direction *direction, struct cursor bytes)
{
    const struct switch_instance *instance = direction->instance;
    const struct lab_frame frame = {
        .from = direction->from,
        .plane = instance->medium == MEDIUM_FIBRE ? LAB_PLANE_DATA : LAB_PLANE_CONTROL,
        .bytes = bytes,
    };
    struct frame_fate fate = direction->watch->inspect(direction->watch->context, &frame);
    if (instance->wiring->lab->tap != LAB_TAP_NONE)
        capture_add_frame(instance->wiring->capture, direction->interface, bytes, fate);
    if (fate.fate == FATE_PASSED)
        pass_on(direction, bytes);
}

static void receive(struct switch_instance *instance, struct cursor bytes, struct buffer *inner)
{
    struct vlan_tag tag;
    inner->size = 0;
    if (!vlan_untag(bytes, &tag, inner) || tag.id == 0 || tag.id > instance->direction_count)
        return;
    struct link_direction *direction = instance->directions[tag.id - 1];
    uint16_t channel;
    enum light light;
    bool is_light = instance->medium == MEDIUM_FIBRE &&
                    light_parse_frame(buffer_cursor(inner), &channel, &light);
    if (is_light && tag.priority == NOTE_PRIORITY)
        note_light(direction, channel, light == LIGHT_ON);
    else if (direction->watch && tag.priority == INSPECT_PRIORITY)
        inspect(direction, buffer_cursor(inner));
    else if (!direction->cut)
        hold(direction, bytes, is_light);
}

static void run(struct switch_instance *instance, size_t reads)
{
    struct line *line = instance->line;
    uint8_t bytes[FRAME_SIZE_MAX];
    struct buffer inner = {0};
    timer_queue_run(&line->timers, clock_monotonic());
    for (ssize_t size; reads-- && (size = read(line->device, bytes, sizeof bytes)) > 0;) {
        timer_queue_run(&line->timers, clock_monotonic());
        receive(instance, cursor_over(bytes, (size_t)size), &inner);
    }
    buffer_free(&inner);
    set_alarm(line);
}

static void on_ready(evutil_socket_t fd, short what, void *instance)
{
    (void)fd;
    (void)what;
    run(instance, READS_PER_TURN);
}

void line_catch_up(struct switch_instance *instance)
{
    run(instance, QUEUE_FRAMES);
}

static struct event *watch(struct switch_instance *instance, int fd)
{
    struct event *event =
        event_new(instance->wiring->base, fd, EV_READ | EV_PERSIST, on_ready, instance);
    event_add(event, NULL);
    return event;
}

bool line_open(struct switch_instance *instance, struct failure *failure)
{
    struct line *line = instance->line = xcalloc(1, sizeof *line);
    line->way_back = line->alarm = -1;
    struct ifreq request = {.ifr_name = PLANT_LINE, .ifr_flags = IFF_TAP | IFF_NO_PI};
    line->device = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (line->device < 0)
        return fail_errno(failure, EXIT_MACHINE,
                          "Open vSwitch needs /dev/net/tun (run as root, or give it its usual "
                          "mode, 0666)");
    if (ioctl(line->device, TUNSETIFF, &request) < 0)
        return fail_errno(failure, EXIT_MACHINE, "cannot make the tap device \"" PLANT_LINE "\"");
    /* A persistent device goes with its namespace, and closing it waits for nothing. */
    if (ioctl(line->device, TUNSETPERSIST, 1) < 0)
        tuning_refused("TUNSETPERSIST", strerror(errno));
    line->alarm = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    if (line->alarm < 0)
        return fail_errno(failure, EXIT_MACHINE, "cannot make a timer");
    line->readable = watch(instance, line->device);
    line->ringing = watch(instance, line->alarm);
    for (size_t i = 0; i < instance->direction_count; i++)
        timer_init(&instance->directions[i]->release, &line->timers, release,
                   instance->directions[i]);
    return devices_raise(PLANT_LINE, LINE_MTU, QUEUE_FRAMES, failure);
}

bool line_connect(struct switch_instance *instance, struct failure *failure)
{
    struct line *line = instance->line;
    if (line->way_back >= 0)
        return true;
    if (!devices_raise(PLANT_RETURN, LINE_MTU, QUEUE_FRAMES, failure))
        return false;
    line->plant = (struct sockaddr_ll){.sll_family = AF_PACKET,
                                       .sll_ifindex = (int)if_nametoindex(PLANT_RETURN)};
    line->way_back = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
    return line->way_back >= 0 || fail_errno(failure, EXIT_MACHINE, "cannot open a delay line");
}

static void close_watched(int fd, struct event *event)
{
    if (event)
        event_free(event);
    if (fd >= 0)
        close(fd);
}

void line_close(struct switch_instance *instance)
{
    struct line *line = instance->line;
    if (!line)
        return;
    for (size_t i = 0; i < instance->direction_count; i++)
        line_drop_held(instance->directions[i]);
    close_watched(line->device, line->readable);
    close_watched(line->alarm, line->ringing);
    close_watched(line->way_back, NULL);
    timer_queue_free(&line->timers);
    free(line);
    instance->line = NULL;
}
