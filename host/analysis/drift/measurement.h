// One measurement of how far a scan's pose is off against a model.
#ifndef HM_HOST_ANALYSIS_DRIFT_MEASUREMENT_H
#define HM_HOST_ANALYSIS_DRIFT_MEASUREMENT_H

#include "host/analysis/drift/reference.h"
#include "host/analysis/drift/sample.h"

// No correction is larger, in metres and radians. A robot that is further off is lost, or in another frame.
#define HM_MOST_DRIFT_SHIFT 0.5
#define HM_MOST_DRIFT_TURN (3 * HM_DEGREE)

// What is added to a given pose, along the hall's axes. Zeros change nothing.
typedef struct hm_correction {
    double shift[3];
    double turn[3]; // a small rotation vector, about the sensor's position
} hm_correction;

// Whether a correction changes nothing.
bool hm_correction_is_zero(const hm_correction *correction);

// The corrected pose. For a correction of zeros it is the given one, bit for bit.
hm_pose hm_correction_apply(const hm_correction *correction, const hm_pose *given);

// Returns a + factor * b.
hm_correction hm_correction_add(const hm_correction *a, double factor, const hm_correction *b);

// The lengths of a correction's two parts.
typedef struct hm_drift_size {
    double shift, turn;
} hm_drift_size;

// Measures a correction.
hm_drift_size hm_correction_size(const hm_correction *correction);

// How many times a correction is as large as a positive size, in the part where that is most.
double hm_correction_ratio(const hm_correction *correction, hm_drift_size size);

typedef struct hm_drift_measurement {
    // False where too little of the scan lies on the model, where much of it contradicts the best pose, and where that
    // pose is too far off. The correction is then zeros.
    bool is_matched;
    hm_correction correction; // it has no part in the directions that the geometry leaves open
    hm_drift_size deviation;  // that the sensor's stated error and the model's own explain; positive if it matched
} hm_drift_measurement;

// Fits the sample to the reference, from the given pose or from that pose with the guess, whichever fits better. The
// pose must be rigid. The result depends on the arguments alone.
hm_drift_measurement hm_measure_drift(const hm_drift_reference *reference, const hm_drift_sample *sample,
                                      const hm_pose *given, const hm_correction *guess);

#endif
