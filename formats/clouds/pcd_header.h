// The header of a PCD file.
#ifndef HM_FORMATS_CLOUDS_PCD_HEADER_H
#define HM_FORMATS_CLOUDS_PCD_HEADER_H

#include "base/geometry.h"
#include "formats/io/input.h"
#include "formats/io/scalar.h"

typedef enum hm_pcd_encoding { HM_PCD_ASCII, HM_PCD_BINARY, HM_PCD_COMPRESSED } hm_pcd_encoding;

typedef struct hm_pcd_axis {
    hm_scalar_type type;
    uint32_t offset;     // in a binary record
    uint32_t field_size; // in bytes, with all of its elements
    uint32_t column;     // in a line of text
} hm_pcd_axis;

typedef struct hm_pcd_header {
    hm_pcd_encoding encoding;
    uint64_t points;
    uint32_t step;    // bytes in a binary record
    uint32_t columns; // in a line of text
    hm_pcd_axis axes[3];
    hm_pose viewpoint;
} hm_pcd_header;

bool hm_pcd_recognises(const char *start, size_t size);
// Leaves the input at the first byte of the data.
hm_status hm_pcd_read_header(hm_input *input, hm_pcd_header *header, hm_error *error);

#endif
