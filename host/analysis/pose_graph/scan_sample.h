// A random sample of a scan's usable points, taken as the scan is read.
#ifndef HM_HOST_ANALYSIS_POSE_GRAPH_SCAN_SAMPLE_H
#define HM_HOST_ANALYSIS_POSE_GRAPH_SCAN_SAMPLE_H

#include "base/random.h"
#include "host/analysis/pose_graph/edges.h"
#include "host/core/integrate/filter.h"

// It begins as zeros, and the caller frees `points`.
typedef struct hm_scan_sample {
    hm_coordinates points; // in the sensor's frame
    hm_point_statistics statistics;
    hm_random random;
    double share; // of the scan's points that are taken

    // These are valid once the sample is finished.
    hm_sensor sensor;
    hm_view_kind view;
    double edge;  // of the surfels that suit the scan
    double noise; // the standard deviation of a point at a usual range
} hm_scan_sample;

// Empties the sample for the next scan.
void hm_scan_sample_begin(hm_scan_sample *sample);

// Takes its share of a batch. However large the scan, it keeps under a million points. False where memory runs out.
bool hm_scan_sample_add(hm_scan_sample *sample, const hm_points *batch);

// Drops the points that are out of the sensor's range or masked. A null sensor is inferred, and the filter may be null.
// A 2D lidar's points become strips of upright wall, so that they have planes. False where memory runs out.
bool hm_scan_sample_finish(hm_scan_sample *sample, const hm_sensor *sensor, const hm_scan_filter *filter);

// Replaces `thinned` by about `most` of the sample's points, or by all of them. False where memory runs out.
bool hm_scan_sample_thin(hm_scan_sample *sample, size_t most, hm_coordinates *thinned);

#endif
