#pragma once

// The library's own growable array. Each type of std::vector brings some seventy functions into
// every user's build, called or not, and this brings a dozen. Like Eigen, it counts in signed
// integers. What a user gives or gets is a std::vector.

#include <initializer_list>
#include <new>

#include <countdist/detail/config.hpp>

namespace countdist::detail {

[[gnu::noinline]] inline void* allocate(Index count, std::size_t bytes_each) {
  if (to_size(count) > std::numeric_limits<std::size_t>::max() / bytes_each) throw std::bad_alloc();
  return ::operator new(to_size(count) * bytes_each);
}

template <class T>
class List {
 public:
  List() = default;
  explicit List(Index size) : List() { resize(size); }
  List(Index size, const T& value) : List() { assign(size, value); }
  List(std::initializer_list<T> all) : List(all.begin(), all.end()) {}
  template <class From>
  [[gnu::noinline]] List(const From* first, const From* last) : List() {
    reserve(last - first);
    while (first != last) construct(*first++);
  }
  List(const List& other) : List(other.begin(), other.end()) {}
  List(List&& other) noexcept { swap(other); }
  ~List() {
    clear();
    ::operator delete(data_);
  }

  /// Between lists of one size, the entries keep their memory.
  List& operator=(const List& other) {
    if (size_ != other.size_) return *this = List(other);
    for (Index i = 0; i < size_ && this != &other; ++i) data_[i] = other.data_[i];
    return *this;
  }
  List& operator=(List&& other) noexcept {
    List(std::move(other)).swap(*this);
    return *this;
  }

  Index size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T* data() { return data_; }
  const T* data() const { return data_; }
  T* begin() { return data_; }
  T* end() { return data_ + size_; }
  const T* begin() const { return data_; }
  const T* end() const { return data_ + size_; }
  T& operator[](Index i) { return data_[checked(i)]; }
  const T& operator[](Index i) const { return data_[checked(i)]; }
  T& back() { return data_[checked(size_ - 1)]; }
  const T& back() const { return data_[checked(size_ - 1)]; }

  T& push_back(T value) {
    if (size_ == capacity_) reserve(2 * size_ + 1);
    construct(std::move(value));
    return back();
  }
  /// Builds the value and then moves it, so T must not point into itself.
  T& emplace_back(auto&&... parts) {
    T value(static_cast<decltype(parts)>(parts)...);
    return push_back(std::move(value));
  }
  void pop_back() { data_[checked(size_ - 1)].~T(), --size_; }
  void clear() {
    while (size_ > 0) pop_back();
  }
  void assign(Index size, T value) {
    clear();
    reserve(size);
    while (size_ < size) construct(value);
  }
  void resize(Index size) {
    reserve(size);
    while (size_ > size) pop_back();
    while (size_ < size) construct();
  }

  /// Keeps the order of the others, and returns whether any went.
  bool remove_if(const auto& test) {
    Index kept = 0;
    for (Index i = 0; i < size_; ++i) {
      if (!test(data_[i]) && kept++ < i) data_[kept - 1] = std::move(data_[i]);
    }
    const bool any = kept < size_;
    while (size_ > kept) pop_back();
    return any;
  }

  [[gnu::noinline]] void reserve(Index capacity) {
    static_assert(alignof(T) <= alignof(std::max_align_t));
    if (to_size(capacity) <= to_size(capacity_)) return;  // A negative one fails to allocate.
    List larger;
    larger.data_ =
        static_cast<T*>(allocate(capacity, sizeof(T)));  // NOLINT(bugprone-sizeof-expression)
    larger.capacity_ = capacity;
    for (T& one : *this) larger.construct(std::move(one));
    swap(larger);
  }

 private:
  Index checked(Index i) const {
    COUNTDIST_ASSERT(0 <= i && i < size_);
    return i;
  }
  void construct(auto&&... value) {
    new (data_ + size_) T(static_cast<decltype(value)>(value)...);
    ++size_;
  }
  void swap(List& other) noexcept {
    T* const data = data_;  // std::swap would be compiled for each T.
    data_ = other.data_;
    other.data_ = data;
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
  }

  T* data_ = nullptr;
  Index size_ = 0;
  Index capacity_ = 0;
};

/// Consecutive entries of a vector, matrix or list. Unlike std::span it takes Eigen's indices.
template <class T>
class Slice {
  template <class Dense>
  using Qualified = std::conditional_t<std::is_const_v<T>, const Dense, Dense>;

 public:
  Slice(T* data, Index size) : data_(data), size_(size) { COUNTDIST_ASSERT(size >= 0); }
  Slice(Qualified<Vector>& all) : Slice(all.data(), all.size()) {}
  Slice(Qualified<Matrix>& all) : Slice(all.data(), all.size()) {}
  Slice(Qualified<List<std::remove_const_t<T>>>& all) : Slice(all.data(), all.size()) {}
  operator Slice<const T>() const { return {data_, size_}; }

  Index size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T* data() const { return data_; }
  T* begin() const { return data_; }
  T* end() const { return data_ + size_; }
  T& operator[](Index i) const {
    COUNTDIST_ASSERT(0 <= i && i < size_);
    return data_[i];
  }
  Slice segment(Index first, Index count) const {
    COUNTDIST_ASSERT(0 <= first && first + count <= size_);
    return {data_ + first, count};
  }
  Slice head(Index count) const { return segment(0, count); }
  Slice tail(Index count) const { return segment(size_ - count, count); }

 private:
  T* data_;
  Index size_;
};

template <class T>
List<T> to_list(const std::vector<T>& all) {
  return List<T>(all.data(), all.data() + all.size());
}

/// The list of make(0), ..., make(size - 1).
template <template <class...> class Container = List, class Make>
auto collected(Index size, const Make& make) {
  Container<decltype(make(size))> all;
  all.reserve(static_cast<decltype(all.size())>(size));
  for (Index i = 0; i < size; ++i) all.push_back(make(i));
  return all;
}

}  // namespace countdist::detail
