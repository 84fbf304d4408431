#pragma once

#include <gnuradio/zakotfs/core/link_config.h>
#include <gnuradio/zakotfs/core/types.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <vector>

namespace py = pybind11;

namespace gr::zakotfs::binding {

using Binder = void (*)(py::module_&);

/// Each file of bindings holds one of these, so that the module needs no list of them.
struct Registration {
    explicit Registration(Binder binder) { all().push_back(binder); }
    static std::vector<Binder>& all() {
        static std::vector<Binder> binders;
        return binders;
    }
};

/// An argument that NumPy converts to contiguous elements of T.
template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
Span<const T> view(const Array<T>& array) {
    return {array.data(), static_cast<size_t>(array.size())};
}

template <class T>
Span<T> writable(Array<T>& array) {
    return {array.mutable_data(), static_cast<size_t>(array.size())};
}

template <class T>
Array<T> new_array(size_t size) {
    return Array<T>(static_cast<py::ssize_t>(size));
}

template <class Container>
auto copy_to_array(const Container& values) {
    using T = std::remove_cv_t<std::remove_pointer_t<decltype(values.data())>>;
    return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

LinkConfig to_config(py::handle link);

} // namespace gr::zakotfs::binding

/// Lets every binding that takes a LinkConfig be called with a Python `Link`.
template <>
struct pybind11::detail::type_caster<gr::zakotfs::LinkConfig> {
    PYBIND11_TYPE_CASTER(gr::zakotfs::LinkConfig, const_name("Link"));
    bool load(handle source, bool) {
        if (!hasattr(source, "_native_fields"))
            return false;
        value = gr::zakotfs::binding::to_config(source);
        return true;
    }
};
