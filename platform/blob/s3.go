package blob

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"
	"golang.org/x/sync/errgroup"
)

type s3 struct {
	client    *minio.Client
	transport *http.Transport
	// prefix is empty or ends in a slash.
	bucket, prefix string
	spool          string
	reserve        int64
}

// No message quotes the address, which holds a secret.
var errAddress = errors.New("must be of the form s3://KEY:SECRET@host/bucket, with the secret percent-encoded; " +
	"a /folder, ?region=NAME and ?tls=false may follow")

// NewS3 returns the store at an address such as s3://KEY:SECRET@host/bucket/folder?region=NAME&tls=false.
// Objects pass through a file in the folder spool, which leaves reserve bytes of its disk free.
func NewS3(address, spool string, reserve int64) (Store, error) {
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "s3" || u.Host == "" {
		return nil, errAddress
	}
	secret, _ := u.User.Password()
	bucket, folder, _ := strings.Cut(strings.Trim(u.Path, "/"), "/")
	if u.User.Username() == "" || secret == "" || s3utils.CheckValidBucketName(bucket) != nil || checkFolder(folder) != nil {
		return nil, errAddress
	}
	options := &minio.Options{Creds: credentials.NewStaticV4(u.User.Username(), secret, ""), Secure: true, MaxRetries: 3}
	for name, values := range u.Query() {
		switch name {
		case "region":
			options.Region = values[0]
		case "tls":
			if options.Secure, err = strconv.ParseBool(values[0]); err != nil {
				return nil, errAddress
			}
		default:
			return nil, errAddress
		}
	}
	s := &s3{bucket: bucket, prefix: asPrefix(folder), spool: spool, reserve: reserve}
	if s.transport, err = minio.DefaultTransport(options.Secure); err != nil {
		return nil, err
	}
	s.transport.MaxIdleConnsPerHost, options.Transport = 64, s.transport
	if s.client, err = minio.New(u.Host, options); err != nil {
		return nil, errAddress
	}
	return s, nil
}

func asPrefix(folder string) string {
	if folder == "" {
		return ""
	}
	return folder + "/"
}

// Put spools to a file, because S3 wants a length first. Uploading in parts would instead hold 5 MiB for each
// sender, and after a crash leave parts that are paid for and that no listing shows.
func (s *s3) Put(ctx context.Context, key string, content io.Reader) error {
	if err := checkKey(key); err != nil {
		return err
	}
	if err := os.MkdirAll(s.spool, 0o700); err != nil {
		return diskError(err)
	}
	file, err := os.CreateTemp(s.spool, "")
	if err != nil {
		return diskError(err)
	}
	// With no name, the file goes with the process. Windows can remove it only once it is closed.
	if os.Remove(file.Name()) != nil {
		defer func() { _ = os.Remove(file.Name()) }()
	}
	defer func() { _ = file.Close() }()
	size, err := fill(file, content, s.reserve)
	if err != nil {
		return diskError(err)
	}
	_, err = s.client.PutObject(ctx, s.bucket, s.prefix+key, io.NewSectionReader(file, 0, size), size,
		minio.PutObjectOptions{DisableMultipart: true, DisableContentSha256: true, SendContentMd5: true})
	return s3Error(ctx, err)
}

func (s *s3) Open(ctx context.Context, key string) (io.ReadSeekCloser, error) {
	if err := checkKey(key); err != nil {
		return nil, err
	}
	object, err := s.client.GetObject(ctx, s.bucket, s.prefix+key, minio.GetObjectOptions{})
	if err != nil {
		return nil, s3Error(ctx, err)
	}
	// Nothing has been asked of the server yet.
	if _, err := object.Stat(); err != nil {
		_ = object.Close()
		return nil, s3Error(ctx, err)
	}
	return object, nil
}

// Delete takes the objects one by one: not every S3-compatible store has the call for many.
func (s *s3) Delete(ctx context.Context, keys ...string) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(16)
	for _, key := range keys {
		group.Go(func() error {
			if err := checkKey(key); err != nil {
				return err
			}
			err := s3Error(ctx, s.client.RemoveObject(ctx, s.bucket, s.prefix+key, minio.RemoveObjectOptions{}))
			if errors.Is(err, ErrNotFound) {
				return nil
			}
			return err
		})
	}
	return group.Wait()
}

func (s *s3) List(ctx context.Context, folder string) iter.Seq2[Object, error] {
	return func(yield func(Object, error) bool) {
		if err := checkFolder(folder); err != nil {
			yield(Object{}, err)
			return
		}
		for info := range s.client.ListObjectsIter(ctx, s.bucket, minio.ListObjectsOptions{Prefix: s.prefix + asPrefix(folder), Recursive: true}) {
			if info.Err != nil {
				yield(Object{}, s3Error(ctx, info.Err))
				return
			}
			// Consoles mark a folder with an empty object whose key ends in a slash.
			if key := strings.TrimPrefix(info.Key, s.prefix); checkKey(key) == nil && !yield(Object{Key: key, Size: info.Size}, nil) {
				return
			}
		}
		// The library ends a cancelled listing as if it were complete.
		if ctx.Err() != nil {
			yield(Object{}, ctx.Err())
		}
	}
}

func (s *s3) Check(ctx context.Context) error {
	exists, err := s.client.BucketExists(ctx, s.bucket)
	if err != nil {
		return fmt.Errorf("MIOT_BLOB_URL: %w", s3Error(ctx, err))
	} else if !exists {
		return fmt.Errorf("MIOT_BLOB_URL: the bucket %s does not exist; create it first", s.bucket)
	}
	return nil
}

func (s *s3) Close() { s.transport.CloseIdleConnections() }

func s3Error(ctx context.Context, err error) error {
	if err == nil || errors.Is(ctx.Err(), context.Canceled) {
		return err
	}
	answer := minio.ToErrorResponse(err)
	switch {
	case answer.Code == minio.NoSuchKey:
		return fmt.Errorf("%w: %w", ErrNotFound, err)
	case answer.StatusCode == http.StatusInsufficientStorage, strings.Contains(answer.Code, "QuotaExceeded"):
		return fmt.Errorf("%w: %w", ErrFull, err)
	case answer.StatusCode == 0, answer.StatusCode == http.StatusTooManyRequests, answer.StatusCode >= http.StatusInternalServerError:
		return fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	return err
}
