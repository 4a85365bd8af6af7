package tenant_test

import (
	"context"
	"errors"
	"testing"

	"gorm.io/gorm"

	"modulith/platform/apptest"
	"modulith/platform/security"
	"modulith/platform/tenant"
)

func TestQueriesWithNoTenantFail(t *testing.T) {
	a := apptest.Start(t, apptest.Options{})
	acme := a.Org("acme")
	var rows []tenant.Member
	var count int64
	for name, statement := range map[string]func(*gorm.DB) *gorm.DB{
		"find":  func(db *gorm.DB) *gorm.DB { return db.Find(&rows) },
		"count": func(db *gorm.DB) *gorm.DB { return db.Table("members").Count(&count) },
		"alias": func(db *gorm.DB) *gorm.DB { return db.Table("members AS m").Scan(&rows) },
		"join": func(db *gorm.DB) *gorm.DB {
			return db.Table("organizations").Joins("JOIN members ON true").Count(&count)
		},
		"create": func(db *gorm.DB) *gorm.DB { return db.Create(&tenant.Member{OrgID: acme.ID}) },
		"update": func(db *gorm.DB) *gorm.DB { return db.Model(&tenant.Member{}).Where("true").Update("role", "X") },
		"delete": func(db *gorm.DB) *gorm.DB { return db.Where("true").Delete(&tenant.Member{}) },
		"raw":    func(db *gorm.DB) *gorm.DB { return db.Raw("SELECT * FROM members").Scan(&rows) },
		"subquery": func(db *gorm.DB) *gorm.DB {
			return db.Table("organizations").Where("id IN (SELECT org_id FROM members)").Count(&count)
		},
		"exec": func(db *gorm.DB) *gorm.DB { return db.Exec("DELETE FROM members") },
	} {
		err := a.DB.Write(t.Context(), func(_ context.Context, tx *gorm.DB) error { return statement(tx).Error })
		if !errors.Is(err, tenant.ErrNoTenant) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestQueriesStayInTheirOrganization(t *testing.T) {
	a := apptest.Start(t, apptest.Options{})
	acme, rival := a.Org("acme"), a.Org("rival")
	before, err := a.Tenants.Members(a.Within(rival))
	apptest.Check(t, err)
	theirs := before[0]

	apptest.Check(t, a.DB.Write(a.Within(acme), func(_ context.Context, tx *gorm.DB) error {
		for name, query := range map[string]*gorm.DB{
			"plain":      tx,
			"or":         tx.Where("id < 0").Or("id > 0"),
			"or in text": tx.Where("id < 0\nOR\nid > 0"),
			"alias":      tx.Table("members AS m").Select("m.*"),
		} {
			var rows []tenant.Member
			if err := query.Find(&rows).Error; err != nil || len(rows) != 1 || rows[0].OrgID != acme.ID {
				t.Errorf("%s: %v, %v", name, rows, err)
			}
		}
		if err := tx.Delete(&tenant.Member{}).Error; !errors.Is(err, gorm.ErrMissingWhereClause) {
			t.Errorf("a delete with no condition: %v", err)
		}
		forged := theirs
		forged.Role = security.Driver
		return errors.Join(
			tx.Create([]*tenant.Member{{OrgID: rival.ID, Subject: "a"}, {OrgID: rival.ID, Subject: "b"}}).Error,
			tx.Model(&tenant.Member{}).Where("subject = 'a'").Updates(map[string]any{"org_id": rival.ID, "email": "a"}).Error,
			tx.Model(&tenant.Member{}).Where("id = ?", theirs.ID).Update("role", security.Driver).Error,
			tx.Save(&forged).Error,
			tx.Delete(&tenant.Member{}, theirs.ID).Error,
		)
	}))
	after, err := a.Tenants.Members(a.Within(rival))
	if err != nil || len(after) != 1 || after[0] != theirs {
		t.Errorf("the other organization changed: %v, %v", after, err)
	}
}
