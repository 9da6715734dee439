// A checkpoint counts while the settings and the files that it has consumed are unchanged, so a later file may be
// repaired.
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

// A note counts the place, the ray spacing and the points.
enum { FIRST_POINT_COUNT = 4, COUNTS = FIRST_POINT_COUNT + HM_SCAN_COUNTS, MAX_NOTE_BYTES = 1 << 24 };

static uint64_t hash_text(uint64_t hash, const char *text) {
    return XXH3_64bits_withSeed(text ? text : "", text ? strlen(text) + 1 : 0, hash);
}

static uint64_t hash_file(uint64_t hash, const char *path) {
    struct stat facts = {0};
    const bool exists = path && stat(path, &facts) == 0;
    const int64_t numbers[] = {exists, facts.st_size, facts.st_mtim.tv_sec, facts.st_mtim.tv_nsec};
    return XXH3_64bits_withSeed(numbers, sizeof numbers, hash_text(hash, path));
}

static hm_status hash_recipe(hm_resume *resume, hm_error *error) {
    const hm_mapping *mapping = resume->mapping;
    const hm_survey *survey = resume->survey;
    const double *intrinsics = survey->options.intrinsics;
    const double numbers[] = {mapping->way,
                              survey->points_in,
                              mapping->refined != NULL,
                              mapping->skipped != NULL,
                              survey->options.depth_scale,
                              intrinsics[0],
                              intrinsics[1],
                              intrinsics[2],
                              intrinsics[3]};
    char digest[HM_DIGEST_SIZE];
    HM_TRY(hm_map_digest(mapping->context, mapping->map, digest, error));
    uint64_t hash = hash_text(hash_text(XXH3_64bits(numbers, sizeof numbers), digest), HM_VERSION);
    hash = hash_file(hash_text(hash_text(hash, survey->options.topics), survey->options.frame), survey->poses_path);
    hash = XXH3_64bits_withSeed(&survey->base_from_sensor, sizeof(hm_pose), hash_file(hash, survey->transform_path));
    cJSON *json = cJSON_CreateArray();
    const bool added = (!mapping->sensor || hm_json_add(json, NULL, hm_sensor_to_json(mapping->sensor))) &&
                       (!mapping->filter || hm_json_add(json, NULL, hm_scan_filter_to_json(mapping->filter)));
    char *text = added ? hm_json_print(json) : NULL;
    const hm_status status = text ? HM_OK : hm_fail_memory(error);
    resume->recipe = hash_text(hash, text);
    free(text);
    cJSON_Delete(json);
    return status;
}

// Ties a note to its inputs and to its snapshot.
static hm_status seal(const hm_resume *resume, hm_map *map, uint64_t last_file, char text[17], hm_error *error) {
    char digest[HM_DIGEST_SIZE];
    HM_TRY(hm_map_digest(resume->mapping->context, map, digest, error));
    uint64_t hash = hash_text(resume->recipe + map->history.scans, digest);
    for (size_t i = 0; i <= last_file; i++) {
        hash = hash_file(hash, i < resume->survey->path_count ? resume->survey->paths[i] : NULL);
    }
    snprintf(text, 17, "%016" PRIx64, hash);
    return HM_OK;
}

static hm_status write_checkpoint(void *user, const hm_survey_place *next, hm_error *error) {
    hm_resume *resume = user;
    const hm_mapping *mapping = resume->mapping;
    if (hm_seconds() < resume->due) {
        return HM_OK;
    }
    char sealed[17];
    HM_TRY(seal(resume, mapping->map, next->file, sealed, error));
    HM_TRY(hm_map_save(mapping->context, mapping->map, resume->map_path.text, error));
    double counts[COUNTS] = {(double)next->file, (double)next->scan_in_file, (double)next->scan,
                             mapping->total.ray_spacing};
    uint64_t *totals[HM_SCAN_COUNTS];
    hm_scan_report_counts(&resume->mapping->total, totals);
    for (int i = 0; i < HM_SCAN_COUNTS; i++) {
        counts[FIRST_POINT_COUNT + i] = (double)*totals[i];
    }
    cJSON *note = cJSON_CreateObject();
    const bool added = hm_json_add_text(note, "seal", sealed) && hm_json_add_numbers(note, "counts", counts, COUNTS) &&
                       (!mapping->skipped || hm_json_add(note, "skipped", cJSON_Duplicate(mapping->skipped, true)));
    char *text = added ? hm_json_print(note) : NULL;
    const hm_status status =
        text ? hm_write_file(resume->note_path.text, &(hm_span){text, strlen(text)}, 1, error) : hm_fail_memory(error);
    free(text);
    cJSON_Delete(note);
    resume->due = hm_seconds() + resume->interval;
    return status;
}

static hm_status adopt(hm_resume *resume, const cJSON *note, hm_map **stored, hm_survey_place *start, hm_error *error) {
    hm_mapping *mapping = resume->mapping;
    double numbers[COUNTS];
    uint64_t counts[COUNTS];
    const char *claimed = NULL;
    HM_TRY(hm_json_text(note, "seal", 16, &claimed, error));
    HM_TRY(hm_json_numbers(note, "counts", numbers, COUNTS, error));
    for (size_t i = 0; i < COUNTS; i++) {
        counts[i] = (uint64_t)fmin(fmax(numbers[i], 0), i == 0 ? (double)resume->survey->path_count : HM_MAX_WHOLE);
    }
    char sealed[17];
    HM_TRY(hm_map_load(mapping->context, resume->map_path.text, stored, error));
    HM_TRY(seal(resume, *stored, counts[0], sealed, error));
    if (strcmp(sealed, claimed) != 0) {
        return hm_fail_input(error, "it is from other scans or settings");
    }
    const cJSON *skipped = NULL;
    cJSON_ArrayForEach(skipped, hm_json_member(note, "skipped")) {
        if (!hm_json_add(mapping->skipped, NULL, cJSON_Duplicate(skipped, false))) {
            return hm_fail_memory(error);
        }
    }
    *start = (hm_survey_place){counts[0], counts[1], counts[2]};
    uint64_t *totals[HM_SCAN_COUNTS];
    hm_scan_report_counts(&mapping->total, totals);
    for (int i = 0; i < HM_SCAN_COUNTS; i++) {
        *totals[i] = counts[FIRST_POINT_COUNT + i];
    }
    mapping->total.ray_spacing = numbers[FIRST_POINT_COUNT - 1];
    const hm_map fresh = *mapping->map;
    *mapping->map = **stored;
    **stored = fresh;
    return HM_OK;
}

static void read_checkpoint(hm_resume *resume, hm_survey *survey) {
    hm_error cause;
    hm_bytes text = {0};
    cJSON *note = NULL;
    hm_map *stored = NULL;
    if (hm_read_text_file(resume->note_path.text, MAX_NOTE_BYTES, &text, &cause) == HM_OK &&
        hm_json_parse((const char *)text.items, text.count, &note, &cause) == HM_OK &&
        adopt(resume, note, &stored, &survey->start, &cause) == HM_OK) {
        hm_warn(&survey->options.warnings, "%s: resuming after scan %" PRIu64, resume->note_path.text,
                survey->start.scan);
    } else {
        hm_warn(&survey->options.warnings, "%s: starting from the first scan: %s", resume->note_path.text,
                cause.message);
    }
    hm_map_destroy(stored);
    cJSON_Delete(note);
    hm_array_free(&text);
}

hm_status hm_resume_begin(hm_resume *resume, hm_mapping *mapping, hm_survey *survey, const char *output, double seconds,
                          hm_error *error) {
    *resume = (hm_resume){.mapping = mapping, .survey = survey, .interval = seconds, .due = hm_seconds() + seconds};
    HM_TRY(hm_path_format(&resume->note_path, error, "%s.resume", output));
    HM_TRY(hm_path_format(&resume->map_path, error, "%s.resume.h5", output));
    HM_TRY(hash_recipe(resume, error));
    if (access(resume->note_path.text, F_OK) == 0) {
        read_checkpoint(resume, survey);
    }
    mapping->after_scan = write_checkpoint;
    mapping->user = resume;
    return HM_OK;
}

void hm_resume_end(const hm_resume *resume) {
    unlink(resume->note_path.text);
    unlink(resume->map_path.text);
}
