// Checkpoints from which an interrupted mapping goes on: a snapshot, and a note of how far it had come.
#ifndef HM_HOST_PIPELINE_MAPPING_RESUME_H
#define HM_HOST_PIPELINE_MAPPING_RESUME_H

#include "formats/io/output.h"
#include "host/pipeline/mapping/mapping.h"

typedef struct hm_resume {
    hm_mapping *mapping;
    const hm_survey *survey;
    hm_path note_path, map_path;
    uint64_t settings_hash; // of all that the result depends on, but for the scans' files
    double interval;        // between checkpoints
    double due;             // the time of the next, by hm_seconds
} hm_resume;

// Has the mapping write a checkpoint beside `output` every so many seconds. If one is there from the same inputs, it
// replaces the mapping's map and totals, and moves the survey's start. One that does not match only gives a warning.
// The mapping then points to `resume`, which must last as long as scans are added.
hm_status hm_resume_begin(hm_resume *resume, hm_mapping *mapping, hm_survey *survey, const char *output, double seconds,
                          hm_error *error);

// Deletes the checkpoint's files, if there are any.
void hm_resume_end(const hm_resume *resume);

#endif
