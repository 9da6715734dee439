// The layout of an ASPRS LAS file, for its reader and its writer. All numbers in it are little-endian.
#ifndef HM_FORMATS_CLOUDS_LAS_LAYOUT_H
#define HM_FORMATS_CLOUDS_LAS_LAYOUT_H

#define HM_LAS_SIGNATURE "LASF"

// The byte offsets of the fields of the public header block.
enum {
    HM_LAS_VERSION_MAJOR = 24,            // uint8
    HM_LAS_VERSION_MINOR = 25,            // uint8
    HM_LAS_GENERATING_SOFTWARE = 58,      // char[32]
    HM_LAS_HEADER_SIZE = 94,              // uint16
    HM_LAS_OFFSET_TO_POINT_DATA = 96,     // uint32
    HM_LAS_POINT_FORMAT = 104,            // uint8
    HM_LAS_RECORD_LENGTH = 105,           // uint16
    HM_LAS_LEGACY_POINT_COUNT = 107,      // uint32
    HM_LAS_LEGACY_POINTS_BY_RETURN = 111, // uint32[5]
    HM_LAS_SCALE_FACTORS = 131,           // double[3]
    HM_LAS_OFFSETS = 155,                 // double[3]
    HM_LAS_EXTENTS = 179,                 // double[3][2]: for each axis, the maximum and then the minimum
    HM_LAS_POINT_COUNT = 247              // uint64, from version 1.4 on
};

// The sizes of the header block up to version 1.2, and in version 1.4.
enum { HM_LAS_1_2_HEADER_BYTES = 227, HM_LAS_1_4_HEADER_BYTES = 375 };

// Every point record begins with x, y and z as int32. These are the byte offsets of its bit fields.
enum { HM_LAS_RECORD_RETURNS = 14, HM_LAS_RECORD_CLASSIFICATION = 15 };

enum { HM_LAS_FORMAT_0_RECORD_BYTES = 20 };

#endif
