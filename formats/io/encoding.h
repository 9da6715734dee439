// Recognises the encodings in which people's programs save text.
#ifndef HM_FORMATS_IO_ENCODING_H
#define HM_FORMATS_IO_ENCODING_H

#include <stddef.h>

// The iconv name, "UTF-16LE" or "UTF-16BE", of text that begins with these bytes. Null if it is not UTF-16.
const char *hm_detect_utf16(const char *start, size_t size);

// A copy of the string in UTF-8. Text that is not valid UTF-8 is taken as Windows-1252, or else as Latin-1. The caller
// frees the result, which is null if memory runs out.
char *hm_to_utf8(const char *text);

#endif
