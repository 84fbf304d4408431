#include "blocks/restart.h"

#include <algorithm>
#include <utility>

namespace gr::zakotfs {

void keep_buffer_sizes(gr::block& block) {
    for (int port = 0; port < block.detail()->noutputs(); ++port) {
        const long least = block.min_output_buffer(port);
        if (least > 0 && block.max_output_buffer(port) >= least)
            block.set_max_output_buffer(port, -1);
    }
}

Span<const Sample> unread_samples(gr::buffer_reader& reader) {
    // A reader with history sees some samples that it has already taken.
    const size_t seen = reader.items_available();
    const size_t unread =
        std::min<size_t>(seen, reader.buffer()->nitems_written() - reader.nitems_read());
    return {static_cast<const Sample*>(reader.read_pointer()) + (seen - unread), unread};
}

void Carryover::save() {
    const gr::buffer_sptr buffer = std::exchange(d_buffer, nullptr);
    if (!buffer || buffer->nreaders() == 0)
        return;
    gr::buffer_reader* fastest = buffer->reader(0);
    for (size_t index = 1; index < buffer->nreaders(); ++index)
        if (buffer->reader(index)->nitems_read() > fastest->nitems_read())
            fastest = buffer->reader(index);
    const Span<const Sample> unread = unread_samples(*fastest);
    d_samples.assign(unread.begin(), unread.end());
    const uint64_t first = buffer->nitems_written() - unread.size();
    for (auto at = buffer->get_tags_lower_bound(first); at != buffer->get_tags_end(); ++at) {
        d_tags.push_back(at->second);
        d_tags.back().offset -= first;
    }
}

void Carryover::restore(gr::buffer_sptr buffer) {
    d_buffer = std::move(buffer);
    if (!d_samples.empty()) {
        const size_t count = std::min<size_t>(d_samples.size(), d_buffer->space_available());
        std::copy_n(d_samples.begin(), count, static_cast<Sample*>(d_buffer->write_pointer()));
        for (const gr::tag_t& tag : d_tags)
            if (tag.offset < count)
                d_buffer->add_item_tag(tag);
        d_buffer->update_write_pointer(static_cast<int>(count));
    }
    d_samples.clear();
    d_tags.clear();
}

} // namespace gr::zakotfs
