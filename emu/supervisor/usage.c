#include "emu/supervisor/usage.h"

void usage_of_links(struct lab_request *request)
{
    lab_request_fail(request, NULL, EXIT_USAGE, "this is not built yet");
}
