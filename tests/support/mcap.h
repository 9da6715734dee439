// Writing MCAP recordings in the encoding of ROS 1, byte by byte.
#ifndef HM_TESTS_SUPPORT_MCAP_H
#define HM_TESTS_SUPPORT_MCAP_H

#include <stdint.h>
#include <stdio.h>

enum { MCAP_SCHEMA = 3, MCAP_CHANNEL = 4, MCAP_MESSAGE = 5, MCAP_DATA_END = 15 };

// Writes the bytes as they are.
void put_bytes(FILE *to, const void *bytes, size_t size);
// Writes a little-endian number of `size` bytes. Any beyond the eighth are zeros.
void put_whole(FILE *to, uint64_t value, size_t size);
// Writes a text after its length.
void put_text(FILE *to, const char *text);

// Returns where the record's contents begin, for end_record.
long begin_record(FILE *to, uint64_t kind);
// Fills in the record's length.
void end_record(FILE *to, long start);
// Declares a topic and its type.
void put_channel(FILE *to, uint64_t channel, const char *topic, const char *type);

#endif
