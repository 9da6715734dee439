// Reads a small XML document into a tree of elements. Messages do not name the file.
#ifndef HM_FORMATS_TEXT_XML_H
#define HM_FORMATS_TEXT_XML_H

#include "base/array.h"
#include "base/error.h"

enum { HM_MAX_XML_BYTES = 1 << 27, HM_MAX_XML_DEPTH = 64 };

// An element. The root owns the whole tree.
typedef struct hm_xml {
    char *name;
    char **attributes;  // Each name followed by its value, and null after the last.
    hm_bytes text;      // Read it with hm_xml_text.
    unsigned long line; // That of its opening tag, counted from 1.
    struct hm_xml *parent;
    struct hm_xml *child, *last_child; // Its first and last child, or null.
    struct hm_xml *next;               // Its next sibling, or null.
} hm_xml;

// Parses a document. With `is_utf8`, any encoding that it declares is overruled. One that defines entities is refused.
// The caller destroys the root, which is set only on success.
hm_status hm_xml_parse(const char *text, size_t size, bool is_utf8, hm_xml **root, hm_error *error);

// Parses a file in any encoding that hm_read_text_file takes. The caller destroys the root, which is set only on
// success.
hm_status hm_xml_read(const char *path, hm_xml **root, hm_error *error);

// Frees a whole tree. The root may be null.
void hm_xml_destroy(hm_xml *root);

// Whether the element is not null and has this name.
bool hm_xml_is(const hm_xml *element, const char *name);

// The element's first child of any name. Null if it has none, or is null itself.
const hm_xml *hm_xml_first_child(const hm_xml *element);

// The element's first child of this name. Null if it has none, or is null itself.
const hm_xml *hm_xml_child(const hm_xml *element, const char *name);

// The value of an attribute. Null if the element has no such attribute, or is null itself.
const char *hm_xml_attribute(const hm_xml *element, const char *name);

// Whether the element is not null and has the attribute with exactly this value.
bool hm_xml_attribute_is(const hm_xml *element, const char *name, const char *value);

// The text directly inside an element, without the white space around it. Null only if the element is null.
const char *hm_xml_text(const hm_xml *element);

// Reads an element's text as exactly `count` finite numbers between white space. A null or empty element leaves the
// values as they are. After a failure they may be partly written.
hm_status hm_xml_numbers(const hm_xml *element, double *values, size_t count, hm_error *error);

#endif
