#include "emu/supervisor/subscribe.h"

static void tell_of_loss(struct requester *requester, const json_t *next)
{
    json_t *notice =
        json_pack("{s:s, s:O?, s:I}", "event", "events-lost", "time", json_object_get(next, "time"),
                  "count", (json_int_t)requester->lost_events);
    if (requester->tell(requester, notice))
        requester->lost_events = 0;
    json_decref(notice);
}

static void on_event(struct timeline_reader *reader, json_t *event)
{
    struct requester *requester = CONTAINER_OF(reader, struct requester, subscription);
    if (requester->lost_events)
        tell_of_loss(requester, event);
    if (requester->lost_events || !requester->tell(requester, event))
        requester->lost_events++;
}

void subscribe_to_events(struct lab_request *request)
{
    struct supervisor *supervisor = request->supervisor;
    struct requester *requester = request->requester;
    if (!requester->tell) {
        lab_request_fail(request, NULL, EXIT_USAGE, "only a connection can subscribe");
        return;
    }
    requester->subscription.read = on_event;
    timeline_add_reader(supervisor->timeline, &requester->subscription);
    lab_request_reply(request, json_pack("{s:s, s:o?, s:I}", "name", supervisor->name, "out",
                                         json_string(supervisor->out), "bytes",
                                         (json_int_t)timeline_size(supervisor->timeline)));
}
