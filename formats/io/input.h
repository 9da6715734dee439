// Reads a file or a pipe as bytes or as lines. UTF-16 becomes UTF-8, and a byte-order mark is dropped.
//
// Messages do not name the file. Whoever opened it puts the name in front.
#ifndef HM_FORMATS_IO_INPUT_H
#define HM_FORMATS_IO_INPUT_H

#include "base/array.h"
#include "base/error.h"

enum { HM_MAX_LINE_BYTES = 1 << 20, HM_PEEK_BYTES = 4096 };

// Ctrl-Z, with which DOS programs end a text file.
#define HM_DOS_END_OF_FILE '\x1A'

typedef struct hm_input hm_input;

// Opens a file or a named pipe, and refuses a folder. The caller closes the input, which is set only on success.
hm_status hm_input_open(const char *path, hm_input **input, hm_error *error);

// Runs a program from the PATH with the file as its standard input, and opens its standard output. `arguments` begins
// with the program's name and ends with null. The caller closes the input, which is set only on success.
hm_status hm_input_filter(const char *const *arguments, const char *path, hm_input **input, hm_error *error);

// Closes the input, which may be null, and ends its filter program if it has one.
void hm_input_close(hm_input *input);

// The first bytes of an input from which nothing has been read yet: at least HM_PEEK_BYTES, if it has as many. They are
// not consumed, and are valid until the next read.
const char *hm_input_peek(const hm_input *input, size_t *size);

// Gives the next line without its ending (LF, CRLF or CR), or null at the end of the input. The caller may change the
// line, which is valid until the next read. Refuses a zero byte, and a line longer than HM_MAX_LINE_BYTES.
hm_status hm_input_line(hm_input *input, char **line, hm_error *error);

// Reads lines with hm_input_line until one is neither blank nor a comment that begins with '#'. Gives that line, or
// null at the end of the input.
hm_status hm_input_data_line(hm_input *input, char **line, hm_error *error);

// The number of the line that was last read, counted from 1.
uint64_t hm_input_line_number(const hm_input *input);

// Reads up to `size` bytes and sets `got` to their number, which is smaller only at the end of the input.
hm_status hm_input_read(hm_input *input, void *bytes, size_t size, size_t *got, hm_error *error);

// Reads exactly `size` bytes, and refuses an input that ends before them.
hm_status hm_input_read_all(hm_input *input, void *bytes, size_t size, hm_error *error);

// Passes over exactly `size` bytes, and refuses an input that ends before them.
hm_status hm_input_skip(hm_input *input, uint64_t size, hm_error *error);

// Replaces the array's contents by up to `size` bytes and a terminating zero that is not counted. The array grows only
// as bytes arrive, so a false size from a header cannot exhaust the memory. The caller frees it, even after a failure.
hm_status hm_input_read_array(hm_input *input, size_t size, hm_bytes *bytes, hm_error *error);

// The number of bytes that are left to read, or UINT64_MAX for a pipe or UTF-16 text, where it is not known.
uint64_t hm_input_remaining(const hm_input *input);

// The size in bytes of the file as it is stored, or 0 for a pipe.
uint64_t hm_input_size(const hm_input *input);

// The share of the file that has been read, from 0 to 1. It is always 1 for a pipe.
double hm_input_progress(const hm_input *input);

// Moves to a byte offset from the start of the file. Refuses a pipe and UTF-16 text.
hm_status hm_input_seek(hm_input *input, uint64_t offset, hm_error *error);

// Reads a whole text file as UTF-8 with a terminating zero. Text that is neither UTF-8 nor UTF-16 is taken as
// Windows-1252. Refuses binary data and more than `max_bytes`. The caller frees the text, even after a failure.
hm_status hm_read_text_file(const char *path, size_t max_bytes, hm_bytes *text, hm_error *error);

#endif
