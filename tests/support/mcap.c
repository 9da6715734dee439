// Numbers, texts and records of an MCAP file.
#include "tests/support/mcap.h"

#include "tests/support/support.h"

void put_bytes(FILE *to, const void *bytes, size_t size) {
    REQUIRE(fwrite(bytes, 1, size, to) == size);
}

void put_whole(FILE *to, uint64_t value, size_t size) {
    for (size_t i = 0; i < size; i++) {
        REQUIRE(fputc(i < sizeof value ? (int)(value >> 8 * i & 0xFF) : 0, to) != EOF);
    }
}

void put_text(FILE *to, const char *text) {
    put_whole(to, strlen(text), 4);
    put_bytes(to, text, strlen(text));
}

long begin_record(FILE *to, uint64_t kind) {
    put_whole(to, kind, 1);
    put_whole(to, 0, 8);
    return ftell(to);
}

void end_record(FILE *to, long start) {
    const long end = ftell(to);
    REQUIRE(fseek(to, start - 8, SEEK_SET) == 0);
    put_whole(to, (uint64_t)(end - start), 8);
    REQUIRE(fseek(to, end, SEEK_SET) == 0);
}

void put_channel(FILE *to, uint64_t channel, const char *topic, const char *type) {
    long start = begin_record(to, MCAP_SCHEMA);
    put_whole(to, channel, 2);
    put_text(to, type);
    end_record(to, start);

    start = begin_record(to, MCAP_CHANNEL);
    put_whole(to, channel, 2);
    put_whole(to, channel, 2); // its schema
    put_text(to, topic);
    put_text(to, "ros1");
    end_record(to, start);
}
