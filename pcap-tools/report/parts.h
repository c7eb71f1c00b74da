/* Private to this folder. */
#ifndef PCAP_TOOLS_REPORT_PARTS_H
#define PCAP_TOOLS_REPORT_PARTS_H

#include "pcap-tools/report/report.h"

/* template.c */
extern const char report_template[];

/* data.c: appends one line, and takes the reference. */
void report_put_line(struct buffer *out, json_t *line);
void report_put_warning(struct buffer *out, const char *text);

/* messages.c */
void report_put_messages(struct buffer *out, const char *directory);

#endif
