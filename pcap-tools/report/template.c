#include "pcap-tools/report/parts.h"

/* ci/report.mk makes this file, and tells the assembler where it is. */
__asm__(".pushsection .rodata\n"
        ".global report_template\n"
        "report_template:\n"
        ".incbin \"template.html\"\n"
        ".byte 0\n"
        ".popsection\n");
