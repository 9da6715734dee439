// Writes and reads checkpoints. One counts while the settings and the files that it has consumed are unchanged, so a
// later file may be repaired.
#include "host/pipeline/mapping/resume.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/machine.h"
#include "base/number.h"
#include "formats/io/input.h"
#include "host/core/integrate/insertion.h"

// The places in a note's array "counts": where the survey goes on, and then the mapping's totals.
enum {
    NEXT_FILE,
    NEXT_SCAN_IN_FILE,
    NEXT_SCAN,
    RAY_SPACING,
    FIRST_POINT_COUNT,
    COUNTS = FIRST_POINT_COUNT + HM_SCAN_COUNTS
};

enum { SEAL_DIGITS = 16, MAX_NOTE_BYTES = 1 << 24 };

// A hash, in hexadecimal, that ties a note to its inputs and to its snapshot.
typedef struct seal {
    char text[SEAL_DIGITS + 1];
} seal;

// The terminating zero counts, so that empty text differs from none.
static uint64_t hash_text(uint64_t hash, const char *text) {
    return XXH3_64bits_withSeed(text ? text : "", text ? strlen(text) + 1 : 0, hash);
}

// Takes the file's name, size and time of change, and not its contents. The path may be null.
static uint64_t hash_file(uint64_t hash, const char *path) {
    struct stat facts = {0};
    const bool exists = path && stat(path, &facts) == 0;
    const int64_t numbers[] = {exists, facts.st_size, facts.st_mtim.tv_sec, facts.st_mtim.tv_nsec};
    return XXH3_64bits_withSeed(numbers, sizeof numbers, hash_text(hash, path));
}

// Returns null where memory runs out. The caller frees the text.
static char *print_sensor_and_filter(const hm_mapping *mapping) {
    cJSON *json = cJSON_CreateArray();
    const bool added = (!mapping->sensor || hm_json_add(json, NULL, hm_sensor_to_json(mapping->sensor))) &&
                       (!mapping->filter || hm_json_add(json, NULL, hm_scan_filter_to_json(mapping->filter)));
    char *text = added ? hm_json_print(json) : NULL;
    cJSON_Delete(json);
    return text;
}

static hm_status hash_settings(hm_resume *resume, hm_error *error) {
    const hm_mapping *mapping = resume->mapping;
    const hm_survey *survey = resume->survey;
    char initial_digest[HM_DIGEST_SIZE];
    HM_TRY(hm_map_digest(mapping->context, mapping->map, initial_digest, error));

    const double *intrinsics = survey->options.intrinsics;
    const double numbers[] = {
        mapping->clearing, survey->points_in, mapping->refines_poses, mapping->keeps_going, survey->options.depth_scale,
        intrinsics[0],     intrinsics[1],     intrinsics[2],          intrinsics[3]};
    uint64_t hash = XXH3_64bits(numbers, sizeof numbers);
    hash = hash_text(hash, initial_digest);
    hash = hash_text(hash, HM_VERSION);
    hash = hash_text(hash, mapping->screens_scans ? "screened" : NULL);
    hash = hash_text(hash, survey->options.topics);
    hash = hash_text(hash, survey->options.frame);
    hash = hash_file(hash, survey->poses_path);
    hash = hash_file(hash, survey->transform_path);
    hash = XXH3_64bits_withSeed(&survey->base_from_sensor, sizeof survey->base_from_sensor, hash);

    if (survey->options.is_deskewed) {
        hash = hash_text(hash, "deskewed");
    }

    // Adjusted poses depend on the later files too.
    for (size_t i = 0; i < mapping->refined.scans.count; i++) {
        const hm_pose *pose = &mapping->refined.scans.items[i].alignment.pose;
        hash = XXH3_64bits_withSeed(pose, sizeof *pose, hash);
    }

    char *text = print_sensor_and_filter(mapping);
    HM_TRY_ALLOC(text, error);
    resume->settings_hash = hash_text(hash, text);
    free(text);
    return HM_OK;
}

// The seal covers the survey's files up to and including `last_file`.
static hm_status make_seal(const hm_resume *resume, hm_map *map, uint64_t last_file, seal *made, hm_error *error) {
    char digest[HM_DIGEST_SIZE];
    HM_TRY(hm_map_digest(resume->mapping->context, map, digest, error));

    uint64_t hash = hash_text(resume->settings_hash + map->history.scans, digest);
    for (size_t i = 0; i <= last_file; i++) {
        hash = hash_file(hash, i < resume->survey->path_count ? resume->survey->paths[i] : NULL);
    }
    snprintf(made->text, sizeof made->text, "%016" PRIx64, hash);
    return HM_OK;
}

// Returns null where memory runs out. The caller frees the text.
static char *print_note(hm_mapping *mapping, const hm_survey_place *next, const seal *sealed) {
    double counts[COUNTS] = {[NEXT_FILE] = (double)next->file,
                             [NEXT_SCAN_IN_FILE] = (double)next->scan_in_file,
                             [NEXT_SCAN] = (double)next->scan,
                             [RAY_SPACING] = mapping->total.ray_spacing};
    uint64_t *totals[HM_SCAN_COUNTS];
    hm_scan_report_counts(&mapping->total, totals);
    for (int i = 0; i < HM_SCAN_COUNTS; i++) {
        counts[FIRST_POINT_COUNT + i] = (double)*totals[i];
    }

    cJSON *note = cJSON_CreateObject();
    const bool added = hm_json_add_text(note, "seal", sealed->text) &&
                       hm_json_add_numbers(note, "counts", counts, COUNTS) && hm_mapping_add_skipped(mapping, note);
    char *text = added ? hm_json_print(note) : NULL;
    cJSON_Delete(note);
    return text;
}

static hm_status write_checkpoint_if_due(void *user, const hm_survey_place *next, hm_error *error) {
    hm_resume *resume = user;
    hm_mapping *mapping = resume->mapping;
    if (hm_seconds() < resume->due) {
        return HM_OK;
    }

    seal sealed;
    HM_TRY(make_seal(resume, mapping->map, next->file, &sealed, error));
    HM_TRY(hm_map_save(mapping->context, mapping->map, resume->map_path.text, error));

    char *text = print_note(mapping, next, &sealed);
    if (!text) {
        return hm_fail_memory(error);
    }
    const hm_status status = hm_write_file(resume->note_path.text, &(hm_span){text, strlen(text)}, 1, error);
    free(text);

    resume->due = hm_seconds() + resume->interval;
    return status;
}

// A note may be damaged, so its numbers are not trusted to be counts.
static uint64_t clamped_count(double number, double most) {
    return (uint64_t)fmin(fmax(number, 0), most);
}

static hm_status restore_totals(hm_mapping *mapping, const cJSON *note, const double counts[COUNTS], hm_error *error) {
    const cJSON *message = NULL;
    cJSON_ArrayForEach(message, hm_json_member(note, "skipped")) {
        hm_error cause;
        hm_error_set(&cause, "%s", cJSON_IsString(message) ? message->valuestring : "");
        HM_TRY_ALLOC(hm_array_push(&mapping->skipped, cause), error);
    }

    uint64_t *totals[HM_SCAN_COUNTS];
    hm_scan_report_counts(&mapping->total, totals);
    for (int i = 0; i < HM_SCAN_COUNTS; i++) {
        *totals[i] = clamped_count(counts[FIRST_POINT_COUNT + i], HM_MAX_WHOLE);
    }
    mapping->total.ray_spacing = counts[RAY_SPACING];
    return HM_OK;
}

// What is read of a checkpoint. It begins as zeros.
typedef struct checkpoint {
    hm_bytes text;
    cJSON *note;
    hm_map *map;
} checkpoint;

static hm_status restore_checkpoint(hm_resume *resume, checkpoint *stored, hm_survey_place *start, hm_error *error) {
    hm_mapping *mapping = resume->mapping;
    if (mapping->refines_poses && !mapping->is_adjusted) {
        return hm_fail_input(error, "it does not have the refined poses of the scans so far");
    }

    const char *claimed_seal = NULL;
    double counts[COUNTS];
    HM_TRY(hm_read_text_file(resume->note_path.text, MAX_NOTE_BYTES, &stored->text, error));
    HM_TRY(hm_json_parse(stored->text.items, stored->text.count, &stored->note, error));
    HM_TRY(hm_json_text(stored->note, "seal", SEAL_DIGITS, &claimed_seal, error));
    HM_TRY(hm_json_numbers(stored->note, "counts", counts, COUNTS, error));
    const hm_survey_place next = {clamped_count(counts[NEXT_FILE], (double)resume->survey->path_count),
                                  clamped_count(counts[NEXT_SCAN_IN_FILE], HM_MAX_WHOLE),
                                  clamped_count(counts[NEXT_SCAN], HM_MAX_WHOLE)};

    seal sealed;
    HM_TRY(hm_map_load(mapping->context, resume->map_path.text, &stored->map, error));
    HM_TRY(make_seal(resume, stored->map, next.file, &sealed, error));
    if (strcmp(sealed.text, claimed_seal) != 0) {
        return hm_fail_input(error, "it is from other scans or settings");
    }

    HM_TRY(restore_totals(mapping, stored->note, counts, error));
    *start = next;

    // The contents change places, so that the caller's pointer to its map stays valid.
    const hm_map initial = *mapping->map;
    *mapping->map = *stored->map;
    *stored->map = initial;
    return HM_OK;
}

static void resume_or_warn(hm_resume *resume, hm_survey *survey) {
    const hm_warnings *warnings = &survey->options.warnings;
    checkpoint stored = {0};
    hm_error cause;
    if (restore_checkpoint(resume, &stored, &survey->start, &cause) == HM_OK) {
        hm_warn(warnings, "%s: resuming after scan %" PRIu64, resume->note_path.text, survey->start.scan);
    } else {
        hm_warn(warnings, "%s: starting from the first scan: %s", resume->note_path.text, cause.message);
    }

    hm_map_destroy(stored.map);
    cJSON_Delete(stored.note);
    hm_array_free(&stored.text);
}

hm_status hm_resume_begin(hm_resume *resume, hm_mapping *mapping, hm_survey *survey, const char *output, double seconds,
                          hm_error *error) {
    *resume = (hm_resume){.mapping = mapping, .survey = survey, .interval = seconds, .due = hm_seconds() + seconds};
    HM_TRY(hm_path_format(&resume->note_path, error, "%s.resume", output));
    HM_TRY(hm_path_format(&resume->map_path, error, "%s.resume.h5", output));
    HM_TRY(hash_settings(resume, error));

    if (access(resume->note_path.text, F_OK) == 0) {
        resume_or_warn(resume, survey);
    }

    mapping->after_scan = write_checkpoint_if_due;
    mapping->user = resume;
    return HM_OK;
}

void hm_resume_end(const hm_resume *resume) {
    unlink(resume->note_path.text);
    unlink(resume->map_path.text);
}
