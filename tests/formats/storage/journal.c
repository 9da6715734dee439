// Journals that are cut short or damaged, or meet a full disk.
#include "formats/storage/journal.h"

#include "tests/formats/full_disk.h"
#include "tests/support/support.h"

static hm_journal_record record_number(uint64_t number) {
    return (hm_journal_record){number, {"{text}", 6}, {"0123456789", number * 3}, HM_JOURNAL_VERSION};
}

static hm_status count_record(void *user, const hm_journal_record *record, hm_error *error) {
    (void)error;
    uint64_t *count = user;
    *count += 1;

    const hm_journal_record expected = record_number(*count);
    REQUIRE(record->number == expected.number && record->text.size == 6 &&
            record->payload.size == expected.payload.size);
    REQUIRE(memcmp(record->text.data, "{text}", 6) == 0 &&
            memcmp(record->payload.data, expected.payload.data, expected.payload.size) == 0);
    return HM_OK;
}

// Writes three records and returns the file's bytes. `ends` gets its size before the first and after each.
static char *write_journal(size_t ends[4]) {
    hm_journal journal;
    OK(hm_journal_create(scratch("journal"), false, &journal, &test_error));
    ends[0] = journal.size;
    for (uint64_t number = 1; number <= 3; number++) {
        const hm_journal_record record = record_number(number);
        OK(hm_journal_append(&journal, &record, &test_error));
        ends[number] = journal.size;
    }
    hm_journal_close(&journal);
    return file_contents(scratch("journal"), NULL);
}

Test(journal, cut_anywhere_it_gives_its_whole_records) {
    size_t ends[4];
    const char *bytes = write_journal(ends);
    for (size_t size = ends[0]; size <= ends[3]; size++) {
        uint64_t count = 0, torn = 0;
        OK(hm_journal_read(scratch_bytes("cut", bytes, size), count_record, &count, &torn, &test_error));
        REQUIRE(ends[count] + torn == size && (count == 3 || size < ends[count + 1]));
    }
}

Test(journal, any_flipped_bit_is_an_error_and_not_a_silent_end) {
    size_t ends[4];
    char *bytes = write_journal(ends);
    for (size_t at = 0; at < ends[3]; at++) {
        uint64_t count = 0, torn = 0;
        bytes[at] ^= 0x10;
        REFUSED(hm_journal_read(scratch_bytes("flipped", bytes, ends[3]), count_record, &count, &torn, &test_error),
                "flipped");
        bytes[at] ^= 0x10;
    }
}

Test(journal, a_last_record_that_ends_in_zeros_is_torn_and_not_damaged) {
    size_t ends[4];
    char *bytes = write_journal(ends);
    memset(bytes + ends[3] - sizeof(uint64_t), 0, sizeof(uint64_t));

    uint64_t count = 0, torn = 0;
    OK(hm_journal_read(scratch_bytes("zeros", bytes, ends[3]), count_record, &count, &torn, &test_error));
    REQUIRE(count == 2 && torn == ends[3] - ends[2]);
}

Test(journal, zeros_before_a_sound_record_are_damage_and_not_an_end) {
    size_t ends[4];
    char *bytes = write_journal(ends);
    memset(bytes + ends[1], 0, ends[2] - ends[1]);

    uint64_t count = 0, torn = 0;
    REFUSED(hm_journal_read(scratch_bytes("hole", bytes, ends[3]), count_record, &count, &torn, &test_error),
            "after number 1 is damaged");
}

Test(journal, a_last_record_with_any_sector_unwritten_is_torn) {
    enum { SECTOR = 512, PAYLOAD = 4 * SECTOR };
    hm_journal journal;
    OK(hm_journal_create(scratch("journal"), false, &journal, &test_error));
    const size_t start = journal.size;
    const hm_journal_record record = {1, {"{}", 2}, {memset(test_memory(PAYLOAD), 7, PAYLOAD), PAYLOAD}, 0};
    OK(hm_journal_append(&journal, &record, &test_error));
    hm_journal_close(&journal);

    for (size_t edge = 0; edge < journal.size; edge += SECTOR) {
        const size_t from = edge > start ? edge : start,
                     to = edge + SECTOR < journal.size ? edge + SECTOR : journal.size;
        char *bytes = file_contents(scratch("journal"), NULL);
        memset(bytes + from, 0, to - from);

        uint64_t count = 0, torn = 0;
        OK(hm_journal_read(scratch_bytes("cut", bytes, journal.size), count_record, &count, &torn, &test_error));
        REQUIRE(count == 0 && torn == journal.size - start);
    }
}

typedef struct salvaged {
    unsigned records; // a bit for each number
    uint64_t damaged_bytes;
} salvaged;

static hm_status note_record(void *user, const hm_journal_record *record, hm_error *error) {
    (void)error;
    ((salvaged *)user)->records |= 1U << record->number;
    return HM_OK;
}

static hm_status note_damage(void *user, const hm_journal_damage *damage, hm_error *error) {
    (void)error;
    ((salvaged *)user)->damaged_bytes += damage->size;
    return HM_OK;
}

Test(journal, salvaging_loses_only_the_record_with_the_flipped_bit) {
    size_t ends[4];
    char *bytes = write_journal(ends);
    for (size_t at = 0, number = 0; at < ends[3]; at++) {
        number += at == ends[number];
        salvaged found = {.records = 1U << number | 1};
        bytes[at] ^= 0x10;
        OK(hm_journal_salvage(scratch_bytes("flipped", bytes, ends[3]), note_record, note_damage, &found, &test_error));
        bytes[at] ^= 0x10;
        REQUIRE(found.records == 0xF && found.damaged_bytes == ends[number] - (number > 0 ? ends[number - 1] : 0));
    }
}

static hm_status note_version(void *version, const hm_journal_record *record, hm_error *error) {
    (void)error;
    *(int *)version = record->version;
    return HM_OK;
}

Test(journal, is_written_as_version_2_and_read_with_the_version_of_its_file) {
    size_t ends[4];
    char *bytes = write_journal(ends), *digit = bytes + strlen("hallmap journal ");
    REQUIRE(*digit == '2');

    int version = 0;
    uint64_t torn = 0;
    for (int expected = 1; expected <= 2; expected++) {
        *digit = (char)('0' + expected);
        OK(hm_journal_read(scratch_bytes("known", bytes, ends[3]), note_version, &version, &torn, &test_error));
        REQUIRE(version == expected && torn == 0);
    }

    *digit = '3';
    REFUSED(hm_journal_read(scratch_bytes("later", bytes, ends[3]), note_version, &version, &torn, &test_error),
            "a version that this hallmap reads");
}

Test(journal, a_record_that_does_not_fit_leaves_no_trace) {
    hm_journal journal;
    OK(hm_journal_create(scratch("journal"), false, &journal, &test_error));
    const hm_journal_record large = {1, {"", 0}, {test_memory(9000), 9000}, HM_JOURNAL_VERSION};
    const hm_journal_record small = record_number(1);

    limit_files_to(4096);
    const hm_status status = hm_journal_append(&journal, &large, &test_error);
    limit_files_to(RLIM_INFINITY);
    REFUSED(status, "cannot write");

    OK(hm_journal_append(&journal, &small, &test_error));
    hm_journal_close(&journal);
    uint64_t count = 0, torn = 0;
    OK(hm_journal_read(scratch("journal"), count_record, &count, &torn, &test_error));
    REQUIRE(count == 1 && torn == 0);
}
