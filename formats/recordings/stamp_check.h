// Finds out whether a sensor's laser scans are stamped at their end. The message's definition has the stamp at the
// first ray, but some drivers stamp a scan when it arrives, and compensating those by the definition blurs the map.
#ifndef HM_FORMATS_RECORDINGS_STAMP_CHECK_H
#define HM_FORMATS_RECORDINGS_STAMP_CHECK_H

#include "formats/recordings/ros_messages.h"

typedef struct hm_kept_sweep {
    int64_t stamp_ns;
    double duration;
    hm_timed_points points; // Thinned.
} hm_kept_sweep;

// A sample of bounded size, which is spread evenly over one sensor's scans. It begins as zeros.
typedef struct hm_stamp_check {
    HM_ARRAY(hm_kept_sweep) sweeps;
    size_t offered; // The number of scans so far.
    int halvings;   // One scan in 2 to this power is kept.
} hm_stamp_check;

// Offers the sensor's next LaserScan to the sample. One that is damaged is passed over.
hm_status hm_stamp_check_add(hm_stamp_check *check, const hm_ros_message *message, hm_error *error);

// Places the sample in the fixed frame both ways, and says whether stamps at the end make it clearly sharper.
hm_status hm_stamp_check_run(const hm_stamp_check *check, const hm_frames *frames, const char *fixed_frame,
                             const char *sensor_frame, bool *is_stamped_at_end, hm_error *error);

// Frees the sample, and leaves zeros.
void hm_stamp_check_free(hm_stamp_check *check);

#endif
