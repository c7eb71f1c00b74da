/* Reading the text files that users give us, however their editor saved them. */
#ifndef EMU_LAB_TEXT_FILE_H
#define EMU_LAB_TEXT_FILE_H

#include "lib/buffer.h"
#include "lib/failure.h"

/* Reads all of a file, or of standard input for "-", unless it has over `size_max` bytes. */
bool text_file_read(const char *path, size_t size_max, struct buffer *bytes,
                    struct failure *failure);

/* Turns UTF-16 and UTF-32 into UTF-8, drops a byte-order mark, and ends every line with LF. */
bool text_file_normalise(struct buffer *text, const char *name, struct failure *failure);

/* Converts to UTF-8 from an encoding that iconv knows. If it cannot, nothing is changed. */
bool text_file_convert(struct buffer *text, const char *encoding);

/* A copy, to be freed, without the white space at its ends. */
char *text_trimmed(const char *text);

#endif
