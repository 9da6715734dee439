// Reading a file or a pipe as bytes or as lines. UTF-16 becomes UTF-8, and a byte-order mark is dropped.
//
// Messages from here do not name the file. Whoever opened it puts the name in front.
#ifndef HM_FORMATS_INPUT_H
#define HM_FORMATS_INPUT_H

#include "base/array.h"
#include "base/error.h"

enum { HM_MAX_LINE_BYTES = 1 << 20, HM_PEEK_BYTES = 4096 };

typedef struct hm_input hm_input;

hm_status hm_input_open(const char *path, hm_input **input, hm_error *error);
void hm_input_close(hm_input *input);

// The first bytes, at least HM_PEEK_BYTES where there are as many. For use before anything is read.
const char *hm_input_peek(const hm_input *input, size_t *size);

// The next line without its ending (LF, CRLF or CR), or null at the end. It may be changed, and lasts until the next
// call.
hm_status hm_input_line(hm_input *input, char **line, hm_error *error);
// Of the line last read, from 1.
uint64_t hm_input_line_number(const hm_input *input);

// Gives fewer bytes than asked for only at the end.
hm_status hm_input_read(hm_input *input, void *bytes, size_t size, size_t *got, hm_error *error);
// Replaces the array's contents by up to `size` bytes, and a zero that is not counted. It grows only as they arrive, so
// a size from a header cannot make it larger than the file.
hm_status hm_input_read_array(hm_input *input, size_t size, hm_bytes *bytes, hm_error *error);

// The bytes that are left, or UINT64_MAX where that cannot be known.
uint64_t hm_input_remaining(const hm_input *input);

#endif
