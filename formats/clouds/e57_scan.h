// What the XML of an E57 file says of one scan.
#ifndef HM_FORMATS_CLOUDS_E57_SCAN_H
#define HM_FORMATS_CLOUDS_E57_SCAN_H

#include "formats/clouds/cloud.h"
#include "formats/text/xml.h"

// The three coordinates, and then the state that says whether they are valid.
enum { HM_E57_FIELDS = 4 };

typedef struct hm_e57_field {
    bool is_present, is_float;
    uint32_t stream; // its place among a packet's streams
    uint32_t bits;
    int64_t minimum;
    double scale, offset;
} hm_e57_field;

typedef struct hm_e57_scan {
    uint64_t points;
    uint64_t section; // the physical offset of its data
    uint32_t streams;
    bool is_spherical; // range, azimuth and elevation
    hm_e57_field fields[HM_E57_FIELDS];
} hm_e57_scan;

// Sets the pose and origin of `scan` too.
hm_status hm_e57_describe(const hm_xml *element, hm_e57_scan *described, hm_cloud_scan *scan, hm_error *error);

#endif
