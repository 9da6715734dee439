// Follows a folder's records by their numbers, across the damage between them.
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "formats/storage/journal.h"
#include "host/fleet/service/recovery.h"
#include "host/fleet/upkeep/examination.h"

enum { SHORT_TEXT_BYTES = 200 }; // holds an op and a robot's name, or a lost record's text

typedef struct record_walk {
    hm_examination *exam;
    hm_examined_file *file; // that is being read
    bool is_followed;       // its records continue the base; otherwise they are only verified
    uint64_t next_first;    // the first record of the next such file, from which on this one's were given up
    double last_time;       // of the last record that is kept; NaN before the first
    bool has_damaged_end;   // damage has come after that record
    uint64_t last_damaged;  // the highest number that such damage is known to have
    hm_journal output;      // of a repair; closed until its first record
    int output_version;
} record_walk;

static hm_status finish_output(record_walk *walk, hm_error *error) {
    hm_status status = HM_OK;
    if (walk->output.file >= 0 && fsync(walk->output.file) != 0) {
        status = hm_fail_system(error, "%s: cannot write to it", walk->output.path.text);
    }
    hm_journal_close(&walk->output);
    return status;
}

// A file has records of one version only.
static hm_status write_record(record_walk *walk, const hm_journal_record *record, hm_error *error) {
    if (record->version != walk->output_version) {
        hm_path path;
        HM_TRY(finish_output(walk, error));
        HM_TRY(hm_path_format(&path, error, "%s/journal-%012" PRIu64 ".hmj", walk->exam->output->partial.text,
                              record->number));
        HM_TRY(hm_journal_create_version(path.text, record->version, false, &walk->output, error));
        walk->output_version = record->version;
    }
    return hm_journal_append(&walk->output, record, error);
}

// Lists the records after the last one that is kept as lost. `last` is 0, and the time NaN, where they are not known.
static hm_status note_loss(const record_walk *walk, uint64_t last, double next_time, hm_error *error) {
    cJSON *loss = hm_json_add_object(walk->exam->lost, NULL);
    const bool added = hm_json_add_number(loss, "first", (double)walk->exam->last_record + 1) &&
                       hm_json_add_number(loss, "last", last > 0 ? (double)last : NAN) &&
                       hm_json_add_number(loss, "after", walk->last_time) &&
                       hm_json_add_number(loss, "before", next_time);
    HM_TRY_ALLOC(added, error);
    return HM_OK;
}

// Each record that is missing before this one gets a stand-in, so that the numbers in snapshots stay true.
static hm_status bridge_gap(record_walk *walk, const hm_journal_record *next, double time, hm_error *error) {
    const hm_examination *exam = walk->exam;
    HM_TRY(note_loss(walk, next->number - 1, time, error));
    if (!walk->has_damaged_end) {
        HM_TRY(hm_note_problem(exam, walk->file->name, error, "the records before number %" PRIu64 " are missing",
                               next->number));
    }
    if (!exam->output) {
        return HM_OK;
    }

    char text[SHORT_TEXT_BYTES];
    snprintf(text, sizeof text, "{\"op\":\"" HM_LOST_OP "\",\"time\":%.0f}", isnan(time) ? 0 : floor(time));
    hm_journal_record lost = {.text = {text, strlen(text)}, .payload = {"", 0}, .version = next->version};
    for (lost.number = exam->last_record + 1; lost.number < next->number; lost.number++) {
        HM_TRY(write_record(walk, &lost, error));
    }
    return HM_OK;
}

static const char *op_of(const cJSON *json) {
    const char *op = cJSON_GetStringValue(hm_json_member(json, "op"));
    return op ? op : "scan";
}

// Findings get their ids in the order in which the scans show them, so after a loss an id may mean another one.
static hm_status note_if_doubtful(const hm_examination *exam, uint64_t number, const cJSON *json, hm_error *error) {
    const cJSON *finding = hm_json_member(json, "finding");
    if (!finding || !exam->lost->child) {
        return HM_OK;
    }

    cJSON *edit = hm_json_add_object(exam->doubtful, NULL);
    const bool added = hm_json_add_number(edit, "record", (double)number) &&
                       hm_json_add_text(edit, "op", op_of(json)) && hm_json_add_copy(edit, "finding", finding);
    HM_TRY_ALLOC(added, error);
    return HM_OK;
}

static hm_status follow_record(record_walk *walk, const hm_journal_record *record, const cJSON *json, hm_error *error) {
    hm_examination *exam = walk->exam;
    const char *op = op_of(json);
    const char *needed_name = cJSON_GetStringValue(hm_json_member(json, "file"));
    if (needed_name && (strcmp(op, "adopt") == 0 || strcmp(op, "undo") == 0)) {
        hm_examined_file *needed = hm_find_sound_file(exam, needed_name);
        if (!needed) {
            walk->has_damaged_end = true;
            walk->last_damaged = record->number;
            return hm_note_problem(exam, needed_name, error,
                                   "it is missing or damaged, and the %s in record %" PRIu64 " needs it", op,
                                   record->number);
        }
        needed->is_needed = true;
    }

    const double time = cJSON_GetNumberValue(hm_json_member(json, "time"));
    if (record->number > exam->last_record + 1) {
        HM_TRY(bridge_gap(walk, record, time, error));
    }
    exam->last_record = record->number;
    walk->last_time = time;
    walk->has_damaged_end = false;

    if (exam->output) {
        HM_TRY(write_record(walk, record, error));
    }
    return note_if_doubtful(exam, record->number, json, error);
}

static hm_status visit_record(void *user, const hm_journal_record *record, hm_error *error) {
    record_walk *walk = user;
    if (!walk->is_followed || record->number >= walk->next_first) {
        return HM_OK;
    }
    if (record->number <= walk->exam->last_record) {
        walk->has_damaged_end = false; // any damage was to a record that is there already
        return HM_OK;
    }

    cJSON *json = NULL;
    HM_TRY(hm_json_parse(record->text.data, record->text.size, &json, error));
    const hm_status status = follow_record(walk, record, json, error);
    cJSON_Delete(json);
    return status;
}

// Says what a damaged record was, if its text still reads.
static void describe_damaged(hm_span text, char words[SHORT_TEXT_BYTES]) {
    cJSON *json = NULL;
    words[0] = '\0';
    if (text.size == 0 || hm_json_parse(text.data, text.size, &json, NULL) != HM_OK) {
        return;
    }

    const char *robot = cJSON_GetStringValue(hm_json_member(json, "robot"));
    snprintf(words, SHORT_TEXT_BYTES, "; it reads as \"%.64s\"%s%.64s", op_of(json), robot ? " from " : "",
             robot ? robot : "");
    cJSON_Delete(json);
}

// A torn end is what every crash may leave, and the server drops it by itself.
static hm_status visit_damage(void *user, const hm_journal_damage *damage, hm_error *error) {
    record_walk *walk = user;
    hm_examination *exam = walk->exam;
    const char *name = walk->file->name;
    if (damage->is_torn) {
        exam->torn_bytes += damage->size;
        return HM_OK;
    }

    walk->file->is_damaged = true;
    if (damage->offset == 0) {
        return hm_note_problem(exam, name, error, "its first line is damaged");
    }
    if (walk->is_followed && (damage->number == 0 || damage->number > exam->last_record)) {
        walk->has_damaged_end = true;
        walk->last_damaged = damage->number;
    }
    if (damage->number == 0) {
        return hm_note_problem(exam, name, error, "%" PRIu64 " bytes from offset %" PRIu64 " on are damaged",
                               damage->size, damage->offset);
    }

    char words[SHORT_TEXT_BYTES];
    describe_damaged(damage->text, words);
    return hm_note_problem(exam, name, error, "record %" PRIu64 " is damaged%s", damage->number, words);
}

// Journals are named for their first record, in whichever folder they lie.
static int order_by_first_record(const void *a, const void *b) {
    const char *first = (*(hm_examined_file *const *)a)->name, *second = (*(hm_examined_file *const *)b)->name;
    const int order = strcmp(hm_file_name(first), hm_file_name(second));
    return order != 0 ? order : strcmp(first, second);
}

static bool is_live(const hm_examined_file *journal) {
    return !strchr(journal->name, '/');
}

static uint64_t first_record_of(const hm_examined_file *journal) {
    const char *name = hm_file_name(journal->name);
    return strtoull(name + strcspn(name, "0123456789"), NULL, 10);
}

// The journals that were moved into other folders matter only where the checkpoint that covered them is lost.
static bool is_followed(const hm_examination *exam, const hm_examined_file *journal) {
    return is_live(journal) || !hm_find_sound_file(exam, HM_CHECKPOINT_FILE);
}

// The first record of the next journal that is followed and is not a copy of the first in this list.
static uint64_t next_first_record(const hm_examination *exam, hm_examined_file *const *journals, size_t count) {
    for (size_t i = 1; i < count; i++) {
        if (first_record_of(journals[i]) > first_record_of(journals[0]) && is_followed(exam, journals[i])) {
            return first_record_of(journals[i]);
        }
    }
    return UINT64_MAX;
}

static hm_status walk_journals(record_walk *walk, hm_examined_file *const *journals, size_t count, hm_error *error) {
    const hm_examination *exam = walk->exam;
    bool has_live_journal = false;
    for (size_t i = 0; i < count; i++) {
        hm_path path;
        walk->file = journals[i];
        walk->is_followed = is_followed(exam, journals[i]);
        walk->next_first = next_first_record(exam, journals + i, count - i);
        has_live_journal = has_live_journal || is_live(journals[i]);
        HM_TRY(hm_path_format(&path, error, "%s/%s", exam->folder, walk->file->name));
        HM_TRY(hm_journal_salvage(path.text, visit_record, visit_damage, walk, error));
    }

    // Without a live journal, nothing says how far a lost checkpoint had come.
    if (walk->has_damaged_end) {
        HM_TRY(note_loss(walk, walk->last_damaged, NAN, error));
    } else if (!has_live_journal && !hm_find_sound_file(exam, HM_CHECKPOINT_FILE)) {
        HM_TRY(note_loss(walk, 0, NAN, error));
    }
    return finish_output(walk, error);
}

hm_status hm_examine_records(hm_examination *exam, hm_error *error) {
    hm_examined_file **journals = (hm_examined_file **)calloc(exam->files.count + 1, sizeof *journals);
    HM_TRY_ALLOC(journals, error);
    size_t count = 0;
    for (size_t i = 0; i < exam->files.count; i++) {
        if (hm_has_extension(exam->files.items[i].name, "hmj")) {
            journals[count++] = &exam->files.items[i];
        }
    }
    qsort((void *)journals, count, sizeof *journals, order_by_first_record);

    record_walk walk = {.exam = exam, .last_time = NAN, .output.file = -1};
    exam->last_record = exam->base ? exam->base->records : 0;
    const hm_status status = walk_journals(&walk, journals, count, error);
    hm_journal_close(&walk.output);
    free((void *)journals);
    return status;
}
