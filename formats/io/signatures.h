// The first bytes of those formats that more than one reader has to recognise.
#ifndef HM_FORMATS_IO_SIGNATURES_H
#define HM_FORMATS_IO_SIGNATURES_H

#define HM_HDF5_SIGNATURE_START "\x89HDF"
#define HM_OCTOMAP_SIGNATURE "# Octomap"
#define HM_UTF8_BYTE_ORDER_MARK "\xEF\xBB\xBF"

#endif
