#include "emu/supervisor/pause.h"

#include <stdlib.h>
#include <sys/param.h>

#define PAUSE_MAX SECONDS(INT32_MAX)

struct pause {
    struct lab_request *request;
    struct timer end;
};

static void on_over(void *context)
{
    struct pause *pause = context;
    struct requester *requester = pause->request->requester;
    if (requester && requester->awaiting == &pause->end) {
        requester->awaiting = NULL;
        requester->has_answers = false;
    }
    lab_request_reply(pause->request, json_object());
    free(pause);
}

static struct timer *begin(struct lab_request *request)
{
    json_int_t length = json_integer_value(json_object_get(request->arguments, "microseconds"));
    struct pause *pause = xcalloc(1, sizeof *pause);
    pause->request = request;
    supervisor_timer_init(request->supervisor, &pause->end, on_over, pause);
    supervisor_timer_start(&pause->end, MIN(length, PAUSE_MAX));
    return &pause->end;
}

void pause_sleep(struct lab_request *request)
{
    begin(request);
}

void pause_await(struct lab_request *request)
{
    struct requester *requester = request->requester;
    requester->awaiting = begin(request);
    if (requester->has_answers)
        supervisor_timer_start(requester->awaiting, 0);
}
