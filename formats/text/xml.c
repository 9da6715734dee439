// Builds a tree of elements from expat's events, and looks things up in it.
#include "formats/text/xml.h"

#include <assert.h>
#include <ctype.h>
#include <expat.h>
#include <string.h>

#include "base/number.h"
#include "formats/io/input.h"

static const char no_memory[] = "there is no memory for it";

typedef struct tree_builder {
    XML_Parser parser;
    hm_xml *root;
    hm_xml *current; // The innermost element that is open.
    int depth;
    const char *refusal; // Why the parser was stopped, or null. Expat may still send a few events after that.
} tree_builder;

static void refuse(tree_builder *builder, const char *cause) {
    if (!builder->refusal) {
        builder->refusal = cause;
    }
    XML_StopParser(builder->parser, XML_FALSE);
}

// Returns false if memory runs out. The element can be destroyed even then.
static bool copy_tag(hm_xml *element, const char *name, const char **attributes) {
    size_t count = 0;
    while (attributes[count]) {
        count++;
    }
    element->name = strdup(name);
    element->attributes = calloc(count + 1, sizeof(char *));
    if (!element->name || !element->attributes) {
        return false;
    }

    for (size_t i = 0; i < count; i++) {
        element->attributes[i] = strdup(attributes[i]);
        if (!element->attributes[i]) {
            return false;
        }
    }
    return true;
}

static void append_child(hm_xml *parent, hm_xml *child) {
    child->parent = parent;
    if (parent->child) {
        parent->last_child->next = child;
    } else {
        parent->child = child;
    }
    parent->last_child = child;
}

static void on_start_tag(void *user, const char *name, const char **attributes) {
    tree_builder *builder = user;
    if (builder->refusal) {
        return;
    }
    if (builder->depth == HM_MAX_XML_DEPTH) {
        refuse(builder, "it is nested too deeply");
        return;
    }
    hm_xml *element = calloc(1, sizeof *element);
    if (!element) {
        refuse(builder, no_memory);
        return;
    }

    if (builder->current) {
        append_child(builder->current, element);
    } else {
        builder->root = element;
    }
    builder->current = element;
    builder->depth++;

    element->line = XML_GetCurrentLineNumber(builder->parser);
    if (!copy_tag(element, name, attributes)) {
        refuse(builder, no_memory);
    }
}

static void on_text(void *user, const char *text, int length) {
    tree_builder *builder = user;
    if (builder->refusal) {
        return;
    }

    hm_bytes *bytes = &builder->current->text;
    for (int i = 0; i < length; i++) {
        const bool is_leading_space = bytes->count == 0 && isspace((unsigned char)text[i]);
        if (!is_leading_space && !hm_array_push(bytes, text[i])) {
            refuse(builder, no_memory);
            return;
        }
    }
}

static void on_end_tag(void *user, const char *name) {
    (void)name;
    tree_builder *builder = user;
    if (builder->refusal) {
        return;
    }
    assert(builder->current && builder->depth > 0);

    hm_bytes *bytes = &builder->current->text;
    while (bytes->count > 0 && isspace((unsigned char)bytes->items[bytes->count - 1])) {
        bytes->count--;
    }
    if (bytes->count > 0 && !hm_array_push(bytes, '\0')) {
        refuse(builder, no_memory);
    }

    builder->current = builder->current->parent;
    builder->depth--;
}

// Entities could make a small file expand without bound.
static void on_doctype(void *user, const char *name, const char *system_id, const char *public_id,
                       int has_internal_subset) {
    (void)name;
    (void)system_id;
    (void)public_id;
    if (has_internal_subset) {
        refuse(user, "it defines entities of its own");
    }
}

hm_status hm_xml_parse(const char *text, size_t size, bool is_utf8, hm_xml **root, hm_error *error) {
    if (size > HM_MAX_XML_BYTES) {
        return hm_fail(error, HM_ERROR_LIMIT, "its XML is larger than the limit of %d bytes", HM_MAX_XML_BYTES);
    }

    XML_Parser parser = XML_ParserCreate(is_utf8 ? "UTF-8" : NULL);
    HM_TRY_ALLOC(parser, error);
    tree_builder builder = {.parser = parser};
    XML_SetUserData(parser, &builder);
    XML_SetElementHandler(parser, on_start_tag, on_end_tag);
    XML_SetCharacterDataHandler(parser, on_text);
    XML_SetStartDoctypeDeclHandler(parser, on_doctype);

    hm_status status = HM_OK;
    if (XML_Parse(parser, text, (int)size, true) == XML_STATUS_OK) {
        *root = builder.root;
    } else {
        const char *cause = builder.refusal ? builder.refusal : XML_ErrorString(XML_GetErrorCode(parser));
        status =
            hm_fail_input(error, "its XML cannot be read at line %lu: %s", XML_GetCurrentLineNumber(parser), cause);
        hm_xml_destroy(builder.root);
    }
    XML_ParserFree(parser);
    return status;
}

hm_status hm_xml_read(const char *path, hm_xml **root, hm_error *error) {
    hm_bytes text = {0};
    hm_status status = hm_read_text_file(path, HM_MAX_XML_BYTES, &text, error);
    if (status == HM_OK) {
        // Editors leave blank lines above the declaration, where XML allows none.
        const size_t blanks = strspn(text.items, " \t\r\n");
        status = hm_xml_parse(text.items + blanks, text.count - blanks, true, root, error);
    }
    hm_array_free(&text);
    return status;
}

void hm_xml_destroy(hm_xml *root) {
    if (!root) {
        return;
    }

    hm_xml *child = root->child;
    while (child) {
        hm_xml *next = child->next;
        hm_xml_destroy(child);
        child = next;
    }

    for (size_t i = 0; root->attributes && root->attributes[i]; i++) {
        free(root->attributes[i]);
    }
    free(root->attributes);
    free(root->name);
    hm_array_free(&root->text);
    free(root);
}

bool hm_xml_is(const hm_xml *element, const char *name) {
    return element && strcmp(element->name, name) == 0;
}

const hm_xml *hm_xml_first_child(const hm_xml *element) {
    return element ? element->child : NULL;
}

const hm_xml *hm_xml_child(const hm_xml *element, const char *name) {
    const hm_xml *child = hm_xml_first_child(element);
    while (child && !hm_xml_is(child, name)) {
        child = child->next;
    }
    return child;
}

const char *hm_xml_attribute(const hm_xml *element, const char *name) {
    if (!element) {
        return NULL;
    }

    for (size_t i = 0; element->attributes[i]; i += 2) {
        if (strcmp(element->attributes[i], name) == 0) {
            return element->attributes[i + 1];
        }
    }
    return NULL;
}

bool hm_xml_attribute_is(const hm_xml *element, const char *name, const char *value) {
    const char *given = hm_xml_attribute(element, name);
    return given && strcmp(given, value) == 0;
}

const char *hm_xml_text(const hm_xml *element) {
    if (!element) {
        return NULL;
    }
    return element->text.count > 0 ? element->text.items : "";
}

hm_status hm_xml_numbers(const hm_xml *element, double *values, size_t count, hm_error *error) {
    const char *text = hm_xml_text(element);
    if (!text || !*text) {
        return HM_OK;
    }

    if (!hm_parse_list(text, " \t\r\n", values, count)) {
        return hm_fail_input(error, "line %lu of its XML: <%.40s> must hold %zu number%s", element->line, element->name,
                             count, count == 1 ? "" : "s");
    }
    return HM_OK;
}
