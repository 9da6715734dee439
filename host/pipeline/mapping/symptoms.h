// Signs of the usual mistakes with a survey's poses, frames and units, gathered into one warning each.
#ifndef HM_HOST_PIPELINE_MAPPING_SYMPTOMS_H
#define HM_HOST_PIPELINE_MAPPING_SYMPTOMS_H

#include "host/pipeline/mapping/relay.h"

// Warnings come in this order.
typedef enum hm_symptom {
    HM_SYMPTOM_NO_POSE,
    HM_SYMPTOM_NO_ORIGIN,
    HM_SYMPTOM_TOO_WIDE,
    HM_SYMPTOM_MOSTLY_TOO_FAR,
    HM_SYMPTOM_MOSTLY_TOO_NEAR,
    HM_SYMPTOM_MOSTLY_FILTERED,
    HM_SYMPTOM_TOO_SPARSE,
    HM_SYMPTOM_NO_POINTS,
    HM_SYMPTOM_UNALIGNED,
    HM_SYMPTOMS
} hm_symptom;

// It begins as zeros.
typedef struct hm_symptoms {
    size_t scans[HM_SYMPTOMS];            // how many have shown each symptom
    const char *first_paths[HM_SYMPTOMS]; // the file of the first of them
} hm_symptoms;

// Counts the symptoms of a scan that was added to a map in this way of clearing. `is_unaligned` says that refining its
// pose has failed. The path must outlive the symptoms.
void hm_symptoms_add(hm_symptoms *symptoms, const char *path, const hm_scan_outcome *outcome,
                     hm_clearing_method clearing, bool is_unaligned);

// Gives one warning, with its remedy, for each symptom that any scan has shown.
void hm_symptoms_warn(const hm_symptoms *symptoms, const hm_warnings *warnings);

#endif
