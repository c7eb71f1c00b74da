#include "pcap-tools/report/parts.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static const char data_tag[] = "<script id=\"data\" type=\"application/x-ndjson\">";

void report_put_page(struct buffer *out, const struct report_run *run, bool live)
{
    const char *rest = strstr(report_template, data_tag) + strlen(data_tag);
    buffer_put(out, report_template, (size_t)(rest - report_template));
    report_put_data(out, run, live);
    buffer_put(out, rest, strlen(rest));
}

static bool write_new(const char *path, const struct buffer *page)
{
    FILE *file = fopen(path, "wxe");
    if (!file)
        return false;
    bool written = fwrite(page->data, 1, page->size, file) == page->size;
    return fclose(file) == 0 && written;
}

bool report_write(const struct report_run *run, const char *path, struct failure *failure)
{
    struct buffer page = {0};
    report_put_page(&page, run, false);
    char *draft = xasprintf("%s.%d", path, (int)getpid());
    bool ok = write_new(draft, &page) && rename(draft, path) == 0;
    if (!ok) {
        fail_errno(failure, EXIT_MACHINE, "%s: cannot be written", path);
        unlink(draft);
    }
    free(draft);
    buffer_free(&page);
    return ok;
}
