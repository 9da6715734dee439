// Reads what the XML section of an E57 file says about one scan.
#ifndef HM_FORMATS_CLOUDS_E57_SCAN_H
#define HM_FORMATS_CLOUDS_E57_SCAN_H

#include "formats/clouds/cloud.h"
#include "formats/text/xml.h"

// The fields that are read: the three coordinates, and then the state that is not 0 for an invalid point.
enum { HM_E57_INVALID_STATE = 3, HM_E57_FIELDS };

// How one field of the point records is encoded.
typedef struct hm_e57_field {
    bool is_present;
    bool is_float;   // IEEE 754 of 32 or 64 bits. Otherwise it is a bit-packed integer.
    uint32_t stream; // The index of its bytestream in a data packet.
    uint32_t bits;   // For each record. It is 0 for a field that is constant or absent.
    // An integer's value is (stored + minimum) * scale + offset.
    int64_t minimum;
    double scale, offset;
} hm_e57_field;

typedef struct hm_e57_scan {
    uint64_t points;
    uint64_t section_offset; // The physical offset of its binary section.
    uint32_t stream_count;   // The bytestreams in each data packet, with those of the fields that are not read.
    bool is_spherical;       // The coordinates are range, azimuth and elevation.
    hm_e57_field fields[HM_E57_FIELDS];
} hm_e57_scan;

// Reads a child of <data3D>: how its points are stored into `described`, and its pose and origin into `scan`. After a
// failure, both may be partly written.
hm_status hm_e57_describe(const hm_xml *element, hm_e57_scan *described, hm_cloud_scan *scan, hm_error *error);

#endif
