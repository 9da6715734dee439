// Reads PNG and PGM images as shades of grey, and writes PNG images in colour.
#ifndef HM_FORMATS_IO_IMAGE_H
#define HM_FORMATS_IO_IMAGE_H

#include "formats/io/input.h"

enum { HM_MAX_PIXELS = 1 << 28 };

typedef struct hm_image {
    size_t width, height;
    unsigned white;            // The value of a white pixel. Black is 0.
    bool is_grey;              // False if the file has colours. Each pixel is then the mean of its channels.
    HM_ARRAY(uint16_t) pixels; // Row by row from the top.
} hm_image;

// Whether a file that begins with these bytes is a PNG image.
bool hm_is_png(const char *start, size_t size);

// Reads the rest of the input into a zeroed image, whose pixels the caller frees even after a failure. Messages do not
// name the file.
hm_status hm_image_read(hm_input *input, hm_image *image, hm_error *error);

// Writes a PNG file from rows of red, green and blue bytes, the top row first. Messages name the file.
hm_status hm_png_write(const char *path, const void *pixels, size_t width, size_t height, hm_error *error);

#endif
