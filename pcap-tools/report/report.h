/*
 * A run as one web page. The page does the drawing; this side only gathers what it draws from.
 *
 *   page/       the HTML, CSS and JavaScript; page/main.js is the way in
 *   template.c  those, joined by ci/report.mk and compiled in
 *   data.c      the run as JSON lines        messages.c  which messages fit in a page
 *   file.c      report.html                  server.c    the same page, live
 */
#ifndef PCAP_TOOLS_REPORT_REPORT_H
#define PCAP_TOOLS_REPORT_REPORT_H

#include "lib/buffer.h"
#include "lib/failure.h"

#include <jansson.h>

struct event_base;

/* All members are borrowed. */
struct report_run {
    const char *directory;
    json_t *lab;     /* lab.json, known to be valid */
    json_t *results; /* results.json, if the caller has it at hand; else NULL */
    bool is_virtual; /* for the server */
};

/*
 * Appends JSON lines, of the shapes in page/types.d.ts, with no "<" in them. What is missing from
 * the directory, or damaged, becomes a warning on the page.
 */
void report_put_data(struct buffer *out, const struct report_run *run, bool live);

/* Appends the page, with that data inside it. */
void report_put_page(struct buffer *out, const struct report_run *run, bool live);

/* Writes the page to `path`. An earlier one stays if that fails. */
bool report_write(const struct report_run *run, const char *path, struct failure *failure);

struct report_server;

/* Serves the live page on 127.0.0.1. If `*port` is 0, a free one is taken and put there. */
struct report_server *report_server_start(struct event_base *base, const struct report_run *run,
                                          uint16_t *port, struct failure *failure);
/* If the lab has ended, the open pages are told so first, and get the last of its data. */
void report_server_stop(struct report_server *server, bool lab_has_ended);

#endif
