#include "emu/supervisor/subscribe.h"

void subscribe_to_events(struct lab_request *request)
{
    lab_request_fail(request, NULL, EXIT_USAGE, "this is not built yet");
}
