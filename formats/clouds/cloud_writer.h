// Writing a cloud point by point, as PLY, PCD, LAS or XYZ text by the path's extension. Messages name the file.
#ifndef HM_FORMATS_CLOUDS_CLOUD_WRITER_H
#define HM_FORMATS_CLOUDS_CLOUD_WRITER_H

#include "base/array.h"
#include "base/geometry.h"
#include "formats/io/output.h"

#define HM_CLOUD_EXTENSIONS "ply pcd las xyz"

typedef enum hm_written_format { HM_WRITE_PLY, HM_WRITE_PCD, HM_WRITE_LAS, HM_WRITE_XYZ } hm_written_format;

typedef struct hm_cloud_writer {
    hm_output output;
    hm_written_format format;
    bool uses_doubles;
    bool wants_doubles; // a point was refused, as float32 would have moved it by more than a tenth of a millimetre
    uint64_t count;
    hm_box bounds;
    double offset[3]; // of LAS
    hm_bytes pending;
} hm_cloud_writer;

// PLY and PCD hold float32, which every program reads, unless `uses_doubles`. Close the writer even on failure.
hm_status hm_cloud_writer_open(const char *path, bool uses_doubles, hm_cloud_writer *writer, hm_error *error);
hm_status hm_cloud_writer_add(hm_cloud_writer *writer, const double point[3], hm_error *error);
// As hm_output_close.
hm_status hm_cloud_writer_close(hm_cloud_writer *writer, hm_status status, hm_error *error);

#endif
