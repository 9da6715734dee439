// Reading a file or a pipe as bytes or as lines. UTF-16 becomes UTF-8, and a byte-order mark is dropped.
//
// Messages from here do not name the file. Whoever opened it puts the name in front.
#ifndef HM_FORMATS_IO_INPUT_H
#define HM_FORMATS_IO_INPUT_H

#include "base/array.h"
#include "base/error.h"

enum { HM_MAX_LINE_BYTES = 1 << 20, HM_PEEK_BYTES = 4096 };

typedef struct hm_input hm_input;

hm_status hm_input_open(const char *path, hm_input **input, hm_error *error);
// The output of a program on the PATH that is given the file as its input. `words` ends with null.
hm_status hm_input_filter(const char *const *words, const char *path, hm_input **input, hm_error *error);
void hm_input_close(hm_input *input);

// The first bytes, at least HM_PEEK_BYTES where there are as many. For use before anything is read.
const char *hm_input_peek(const hm_input *input, size_t *size);

// The next line without its ending (LF, CRLF or CR), or null at the end. It may be changed, and lasts until the next
// call.
hm_status hm_input_line(hm_input *input, char **line, hm_error *error);
// The same for the next line that is neither blank nor a comment that begins with '#'.
hm_status hm_input_filled_line(hm_input *input, char **line, hm_error *error);
// Of the line last read, from 1.
uint64_t hm_input_line_number(const hm_input *input);

// Gives fewer bytes than asked for only at the end.
hm_status hm_input_read(hm_input *input, void *bytes, size_t size, size_t *got, hm_error *error);
// These refuse a file that ends too soon.
hm_status hm_input_read_all(hm_input *input, void *bytes, size_t size, hm_error *error);
hm_status hm_input_skip(hm_input *input, uint64_t size, hm_error *error);
// Replaces the array's contents by up to `size` bytes, and a zero that is not counted. It grows only as they arrive, so
// a size from a header cannot make it larger than the file.
hm_status hm_input_read_array(hm_input *input, size_t size, hm_bytes *bytes, hm_error *error);

// The bytes that are left, or UINT64_MAX where that cannot be known.
uint64_t hm_input_remaining(const hm_input *input);
// Of the file as it is stored, or 0 for a pipe.
uint64_t hm_input_size(const hm_input *input);
// How much of that has been read, from 0 to 1.
double hm_input_progress(const hm_input *input);
// Only in a plain binary file.
hm_status hm_input_seek(hm_input *input, uint64_t offset, hm_error *error);

// A whole file as UTF-8 with a zero after it. Text that is not UTF-8 or UTF-16 is taken as Windows-1252.
hm_status hm_read_text_file(const char *path, size_t most_bytes, hm_bytes *text, hm_error *error);
// The same conversion for one string. The caller frees the result, which is null where memory runs out.
char *hm_to_utf8(const char *text);

#endif
